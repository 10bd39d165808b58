import { messageOf } from '../../core/base/errors.ts';
import { ruleHeaders } from '../../core/config/rule-headers.ts';
import type { RuleSubject } from '../../core/contracts/call.ts';
import type { Provider } from '../../core/contracts/config/provider.ts';
import { readBytes, transport } from '../../core/infra/http/outbound.ts';
import { trustedFor } from '../../core/infra/http/trust.ts';
import type { Platform } from '../../core/infra/platform.ts';
import { createCloudTokens } from '../../core/infra/tokens/cloud-tokens.ts';

/** Throws an error that is safe to show: it quotes neither a key nor the server. */
export type ReadPage = (url: string) => Promise<string>;

const PATIENCE = { totalMs: 3000, silenceMs: 3000 };
const MAX_PAGE_BYTES = 4 * 1024 * 1024;
const NOBODY: RuleSubject = {
  caller: { team: '', clientId: '', claims: {} },
  origin: { method: 'GET', path: '', headers: {} },
};

/** A proxy in front of the servers may want a fixed header. Those that need a caller are left out. */
function fixedHeaders({ headers = {} }: Provider): Record<string, string> {
  const entries = Object.entries(headers).flatMap(([name, rule]) => {
    try {
      return Object.entries(ruleHeaders(NOBODY, { [name]: rule }));
    } catch {
      return [];
    }
  });
  return Object.fromEntries(entries.filter(([, value]) => value !== ''));
}

/** Reads a server's pages with the key, token and certificates that calls to it use. */
export function createPageReader(platform: Platform): (provider: Provider) => ReadPage {
  const tokens = createCloudTokens(platform);

  async function proofFor({ auth, api_key }: Provider): Promise<Record<string, string>> {
    const reading = auth ? tokens.get(auth) : api_key && platform.secrets.read(api_key);
    if (!reading) return {};
    const key = await reading.catch(() => '');
    if (!/^[ -~]+$/.test(key)) throw new Error("the provider's key or token cannot be had");
    return { authorization: `Bearer ${key}` };
  }

  return (provider) => async (address) => {
    const url = new URL(address);
    try {
      const headers = { 'user-agent': 'gatehouse', ...fixedHeaders(provider), ...(await proofFor(provider)) };
      const ca = await trustedFor(platform, provider.tls);
      const reply = await transport({ method: 'GET', url, headers, ca }, PATIENCE);
      const page = await readBytes(reply.chunks(), MAX_PAGE_BYTES);
      if (reply.status !== 200) throw new Error(`it answered ${reply.status}`);
      return new TextDecoder().decode(page);
    } catch (cause) {
      throw new Error(`${url.pathname}: ${messageOf(cause)}`);
    }
  };
}

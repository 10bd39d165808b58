import type { JsonObject } from '../../lambdas/core/base/json.ts';
import type { SecretRef } from '../../lambdas/core/contracts/config/common.ts';
import { providerSchema } from '../../lambdas/core/contracts/config/provider.ts';
import { loadConfigFile } from '../../lambdas/core/wiring/config-file.ts';
import { type Reply, send } from '../http.ts';
import { operatorOptions } from '../operator-aws.ts';

/** A server that speaks OpenAI's Chat Completions, as the person at the keyboard reaches it. */
export interface ModelServer {
  /** What the configuration calls it. */
  provider: string;
  baseUrl: string;
  /** A GET, or with a body a POST. `path` is relative to the base URL. */
  request(path: string, body?: JsonObject): Promise<Reply>;
}

export interface ServerFlags {
  config: string;
  keyEnv?: string;
  timeout: number;
}

async function readKey(ref: SecretRef, region = ''): Promise<string> {
  let key: string | undefined;
  if ('env' in ref) key = process.env[ref.env];
  else {
    const { SecretsManager } = await import('@aws-sdk/client-secrets-manager');
    key = (await new SecretsManager(operatorOptions(region)).getSecretValue({ SecretId: ref.secret })).SecretString;
  }
  if (key !== undefined && /^[ -~]+$/.test(key.trim())) return key.trim();
  throw new Error(`${'env' in ref ? ref.env : ref.secret} does not hold a key: one line of plain text.`);
}

function locate(name: string, file: string): { provider: string; url: string; key?: SecretRef; region?: string } {
  if (name.includes(':')) {
    const { error } = providerSchema.safeParse({ type: 'openai-compatible', base_url: name });
    if (error) throw new Error(`The server's address ${error.issues[0]?.message}.`);
    return { provider: 'lab', url: name };
  }
  const { providers, region } = loadConfigFile(file);
  const compatible = Object.entries(providers).filter(([, { type }]) => type === 'openai-compatible');
  const [, provider] = compatible.find(([candidate]) => candidate === name) ?? [];
  const url = provider?.base_url ?? provider?.endpoints?.[0];
  if (url) return { provider: name, url, key: provider?.api_key, region };
  const known = compatible.map(([candidate]) => `${candidate}, or `).join('');
  throw new Error(`${file} has no openai-compatible provider named "${name}". Give ${known}the server's base URL.`);
}

/** `name` is a provider in the configuration, or a base URL. */
export async function openServer(name: string, { config, keyEnv, timeout }: ServerFlags): Promise<ModelServer> {
  const { provider, url, key, region } = locate(name, config);
  const ref = keyEnv ? { env: keyEnv } : key;
  const headers = {
    'content-type': 'application/json',
    ...(ref && { authorization: `Bearer ${await readKey(ref, region)}` }),
  };
  const baseUrl = url.replace(/\/+$/, '');
  return {
    provider,
    baseUrl,
    async request(path, body) {
      const init = { method: body ? 'POST' : 'GET', headers, body: JSON.stringify(body) };
      return send(new URL(path, `${baseUrl}/`).href, init, timeout * 1000, 'model server');
    },
  };
}

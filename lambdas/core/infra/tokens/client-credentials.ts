import * as z from 'zod';
import { parseJson } from '../../base/json.ts';
import type { Clock } from '../../base/time.ts';
import { transport } from '../http/outbound.ts';
import type { ExpiringToken } from './token-cache.ts';

const TIMEOUT_MS = 10_000;
/** For a server that leaves out `expires_in`. */
const ASSUMED_LIFETIME_SECONDS = 300;

const replySchema = z.object({
  access_token: z.string().regex(/^[!-~]+$/),
  expires_in: z.coerce.number().positive().catch(ASSUMED_LIFETIME_SECONDS),
});

export interface TokenRequest {
  url: string;
  clientId: string;
  clientSecret: string;
  /** `post` puts the id and secret in the form. */
  method: 'basic' | 'post';
  fields: Record<string, string>;
  ca?: string;
}

export class TokenRefusedError extends Error {
  override name = 'TokenRefusedError';
  readonly status: number;

  constructor(status: number) {
    super(`its token endpoint answered ${status} and gave no token`);
    this.status = status;
  }
}

/** Gives the status, and the reply as JSON. */
export async function postToIssuer(
  url: string,
  body: string,
  headers: Record<string, string>,
  ca?: string,
): Promise<[number, unknown]> {
  const reply = await transport(
    {
      method: 'POST',
      url: new URL(url),
      headers: { accept: 'application/json', 'user-agent': 'gatehouse', ...headers },
      body: Buffer.from(body),
      ca,
    },
    { totalMs: TIMEOUT_MS, silenceMs: TIMEOUT_MS },
  );
  return [reply.status, parseJson(await reply.text())];
}

/** Any grant at an OAuth token endpoint. It throws `TokenRefusedError` or `TransportError`. */
export async function requestGrant(
  clock: Clock,
  url: string,
  form: Record<string, string>,
  headers: Record<string, string> = {},
  ca?: string,
): Promise<ExpiringToken> {
  const askedAtMs = clock.now();
  const [status, reply] = await postToIssuer(
    url,
    new URLSearchParams(form).toString(),
    {
      'content-type': 'application/x-www-form-urlencoded',
      ...headers,
    },
    ca,
  );
  const issued = replySchema.safeParse(reply).data;
  if (status !== 200 || !issued) throw new TokenRefusedError(status);
  return { token: issued.access_token, expiresAtMs: askedAtMs + issued.expires_in * 1000 };
}

/** RFC 6749 section 4.4. */
export function createClientCredentialsGrant(clock: Clock): (request: TokenRequest) => Promise<ExpiringToken> {
  return ({ url, clientId, clientSecret, method, fields, ca }) => {
    const basic = Buffer.from([clientId, clientSecret].map(encodeURIComponent).join(':')).toString('base64');
    const inForm = method === 'post' && { client_id: clientId, client_secret: clientSecret };
    const form = { ...fields, ...inForm, grant_type: 'client_credentials' };
    return requestGrant(clock, url, form, inForm ? {} : { authorization: `Basic ${basic}` }, ca);
  };
}

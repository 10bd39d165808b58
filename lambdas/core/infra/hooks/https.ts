import { randomUUID } from 'node:crypto';
import * as z from 'zod';
import { isJsonObject, type JsonObject } from '../../base/json.ts';
import { MAX_BODY_BYTES } from '../../base/json-body.ts';
import type { HttpsHook } from '../../contracts/config/hook.ts';
import { trustedFor } from '../http/trust.ts';
import { askWebServer, readOk } from '../http/web.ts';
import type { Platform } from '../platform.ts';
import { Denial, type Protocol, parseAnswer, readSecret, requestHeaders, rpcErrorSchema } from './protocol.ts';
import { signatureHeaders } from './signature.ts';

const answerSchema = z.discriminatedUnion('action', [
  z.object({ action: z.literal('pass') }),
  z.object({ action: z.literal('mutate'), payload: z.custom<JsonObject>(isJsonObject) }),
  z.object({
    action: z.literal('deny'),
    reason: z.enum(['permission', 'exhausted']).catch('permission'),
    message: z.string().nullish(),
    // A slip in it must not turn a refusal into a failure, which `fail_open` would let through.
    error: rpcErrorSchema.optional().catch(undefined),
  }),
]);

/** One signed POST of the whole payload. */
export function createHttpsProtocol(platform: Platform): Protocol<HttpsHook> {
  return async function* (hook, occasion, { whole }) {
    yield { headers: {} };
    const body = JSON.stringify({
      version: 1,
      phase: occasion.phase,
      ...occasion.context,
      headers: hook.request_headers && requestHeaders(occasion, hook.request_headers),
      payload: await whole(),
    });
    const headers = {
      'content-type': 'application/json',
      ...signatureHeaders(await readSecret(platform, hook.secret), randomUUID(), platform.clock.now(), body),
    };
    const ca = await trustedFor(platform, hook.tls);
    const request = { method: 'POST', url: new URL(hook.url), headers, body: Buffer.from(body), ca };
    const reply = await askWebServer(request, hook.timeout_ms);
    const answer = answerSchema.parse(parseAnswer(await readOk(reply, MAX_BODY_BYTES)));
    if (answer.action === 'mutate') yield { fields: answer.payload };
    if (answer.action === 'deny') {
      throw new Denial({ reason: answer.reason, message: answer.message ?? undefined, rpc: answer.error });
    }
  };
}

import type { JsonObject } from '../../core/base/json.ts';
import { FREE_QUOTE } from '../../core/contracts/quote.ts';
import { mapTexts } from '../../core/guardrails/content/json-texts.ts';
import { walkingLens } from '../../core/guardrails/content/lenses.ts';
import type { Operation, Planned } from '../../core/pipeline/operation.ts';
import { unchanged } from '../../core/pipeline/operation.ts';
import type { ClientRequest, RpcAnswer } from './errand.ts';
import type { Lister } from './lists.ts';
import type { Listing } from './methods.ts';
import { targetsOf } from './names.ts';

/** A cursor is the gateway's own. The rest goes to the targets as the client wrote it. */
const PARAMS_LENS = walkingLens<JsonObject>(({ cursor, ...rest }, visit) => ({ cursor, ...mapTexts(rest, visit) }));

/** One page of a merged list. It has no price, and no rate limit counts it. The lister screens each item. */
export function listOperation(
  list: Lister,
  request: ClientRequest,
  listing: Listing,
): Operation<JsonObject, Planned<JsonObject>, RpcAnswer> {
  return {
    prepare: unchanged,
    plan: async (_call, params) => ({
      request: params,
      guardrails: [request.call.config.mcp?.guardrail, ...targetsOf(request.call).map(({ guardrail }) => guardrail)],
    }),
    quotes: () => [{ ...FREE_QUOTE, detail: { method: request.method } }],
    process: unchanged,
    texts: { input: PARAMS_LENS, output: () => ({ form: 'numbers' }) },
    send: async (_call, _admitted, { request: params, screener }) => ({
      reply: { result: await list({ ...request, params, listener: undefined }, listing, screener) },
    }),
  };
}

import { GatewayError } from '../core/base/errors.ts';
import type { Note } from '../core/contracts/note.ts';
import type { Job } from '../core/contracts/ports.ts';
import type { ModelReply } from '../core/contracts/reply.ts';
import type { Platform } from '../core/infra/platform.ts';
import { PutCommand } from '../core/infra/store/commands.ts';
import { unlessConditionFails } from '../core/infra/store/operations.ts';
import { ITEM_FORMAT_VERSION, TTL_ATTRIBUTE } from '../core/infra/store/tables.ts';
import type { ShadowCopy } from '../core/operations/model/shadow.ts';
import type { BackgroundCalls } from '../core/wiring/background-calls.ts';
import { comparison } from './shadow-judge.ts';

/** Lambda gives up on an asynchronous event after six hours. */
const CLAIM_SECONDS = 7 * 3600;

/** Sends a copy of a call to a route's candidate model. The audit rows are the result: the reply is thrown away. */
export function createShadowJob(platform: Platform, calls: BackgroundCalls): Job {
  const { store, clock, log } = platform;

  /** A job can be delivered twice, and a second copy would cost money and skew the comparison. */
  async function isFirstDelivery(requestId: string): Promise<boolean> {
    const expiry = Math.ceil(clock.now() / 1000) + CLAIM_SECONDS;
    const Item = { pk: `shadow#${requestId}`, sk: 'claim', v: ITEM_FORMAT_VERSION, [TTL_ATTRIBUTE]: expiry };
    const claim = new PutCommand({
      TableName: store.tables.cache,
      Item,
      ConditionExpression: 'attribute_not_exists(pk)',
    });
    return (await unlessConditionFails(store.client.send(claim))) !== undefined;
  }

  return async (payload) => {
    const { of, route, budget, caller, useCase, correlationId, request, judging } = payload as ShadowCopy;
    if (!(await isFirstDelivery(of))) return;
    try {
      const headers = { 'x-gateway-use-case': useCase, 'x-correlation-id': correlationId };
      const purpose = { kind: 'shadow', of, route, budget } as const;
      const copied = await calls.generate({ caller, headers, purpose }, request);
      if (copied.error) throw copied.error;
      if (!judging) return;
      const { request: asking, verdictOf } = comparison(of, request, judging, copied.reply);
      const noteOf = (judgement: ModelReply): Note => ({ shadow_verdict: verdictOf(judgement) });
      const { error } = await calls.generate(
        { caller, headers, purpose: { ...purpose, role: 'judge' }, noteOf },
        asking,
      );
      if (error) throw error;
    } catch (error) {
      if (!(error instanceof GatewayError)) throw error;
      log.info('A shadow call was not answered', { shadow_of: of, code: error.code });
    }
  };
}

import { GatewayError } from '../core/base/errors.ts';
import type { Account, AttemptResult } from '../core/contracts/account.ts';
import type { Quote } from '../core/contracts/quote.ts';
import { NO_USAGE } from '../core/contracts/reply.ts';
import { TransportError } from '../core/infra/http/outbound.ts';
import { AnswerLost, Cancelled } from './mcp/rpc-error.ts';

/** A request that left and got no answer leaves open whether the backend did the work. Any other failure is not paid for. */
function resultOfFailure(error: unknown): AttemptResult {
  const isUnanswered =
    error instanceof TransportError
      ? error.wasSent
      : error instanceof AnswerLost ||
        error instanceof Cancelled ||
        (error instanceof GatewayError && error.code === 'provider_timeout');
  return isUnanswered ? 'unknown' : 'unbilled';
}

/** Calls a tool or an agent under a hold for its price, which is charged if `isServed`. */
export async function underHold<Reply>(
  account: Pick<Account, 'cover'>,
  quote: Quote,
  send: () => Promise<Reply>,
  isServed: (reply: Reply) => boolean,
): Promise<Reply> {
  const covered = await account.cover(quote);
  try {
    const reply = await send();
    covered.close(isServed(reply) ? NO_USAGE : 'unbilled');
    return reply;
  } catch (error) {
    covered.close(resultOfFailure(error));
    throw error;
  }
}

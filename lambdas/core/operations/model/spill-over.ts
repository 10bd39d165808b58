import { setTimeout as sleep } from 'node:timers/promises';
import { MINUTE_MS } from '../../base/time.ts';
import type { Call } from '../../contracts/call.ts';
import type { Answered, Candidate, ModelPlan } from '../../contracts/plan.ts';
import { ProviderError } from '../../contracts/provider-error.ts';
import type { GatewayRequest } from '../../contracts/request.ts';
import type { AttemptReport, Ticket } from '../../health/monitor.ts';
import { retryAfterMs } from '../../infra/http/rate-limit-headers.ts';
import type { ModelServices } from './services.ts';
import { sourceId, usesPromptCache } from './spill-sources.ts';

export interface Spill<Answer> {
  call: Call;
  plan: ModelPlan<GatewayRequest>;
  candidate: Candidate;
  /** Is ended once, so that circuits judge the candidate by all its sources together. */
  ticket: Ticket;
  /** Whether its failures may move circuits. */
  trusted: boolean;
  send(source: Candidate, ticket: Ticket): Promise<Answer>;
  /** Whether there is time, after that wait, for one more attempt. */
  mayGoOn(waitMs: number): boolean;
}

export interface Failed {
  error: unknown;
  report: AttemptReport | undefined;
}

/** Writing a long conversation into another cache costs more than so short a wait. */
const WAIT_FOR_CACHE_MS = 2000;
/** Also how long a source is left alone that refuses the team, as one that an SCP closes does. */
const LONGEST_REST_MS = 5 * MINUTE_MS;

/** The ticket hears of an attempt only once that has served, which for a stream is before it ends. */
export async function trySource<Answer>(
  ticket: Ticket,
  send: (own: Ticket) => Promise<Answer>,
): Promise<{ answer: Answer } | Failed> {
  const held: (AttemptReport | undefined)[] = [];
  let end = (report?: AttemptReport): unknown => held.push(report);
  try {
    const answer = await send({ isProbe: ticket.isProbe, end: (report) => end(report) });
    end = ticket.end;
    for (const report of held) ticket.end(report);
    return { answer };
  } catch (error) {
    return { error, report: held[0] };
  }
}

export function giveUp(ticket: Ticket, { error, report }: Failed): never {
  ticket.end(report);
  throw error;
}

/** Tries a candidate and, while it is throttled, its other regions and then the team's other roles. */
export async function spillOver<Answer>(
  { sources, platform: { clock } }: ModelServices,
  { call, plan, candidate, ticket, send, mayGoOn }: Spill<Answer>,
): Promise<Answered<Answer> & { target: Candidate }> {
  const warm = await plan.warmSource;
  const queue = sources.of(call, plan, candidate, warm);
  let holdsCache = warm ?? (usesPromptCache(plan.request) ? sourceId(candidate) : undefined);
  let throttle: Failed | undefined;

  for (let source = queue.shift() ?? candidate; ; source = queue.shift() ?? candidate) {
    const result = await trySource(ticket, (own) => send(source, own));
    if ('answer' in result) {
      sources.served(call, plan.request, source, warm);
      return { target: source, answer: result.answer };
    }
    const failure = result.error instanceof ProviderError ? result.error.failure : undefined;
    if (!failure || failure.mayBeBilled || failure.fault === 'request') giveUp(ticket, result);
    if (failure.isThrottle) {
      throttle ??= result;
      const waitMs = retryAfterMs(failure.upstreamHeaders ?? {}, clock.now());
      if (waitMs) sources.rest(call, source, Math.min(waitMs, LONGEST_REST_MS));
      if (
        waitMs &&
        waitMs <= WAIT_FOR_CACHE_MS &&
        holdsCache === sourceId(source) &&
        queue.length > 0 &&
        mayGoOn(waitMs)
      ) {
        holdsCache = undefined;
        queue.unshift(source);
        await sleep(waitMs);
      }
    } else if (!source.spilledFrom) {
      giveUp(ticket, result);
    } else if ((failure.upstreamStatus ?? 0) < 500) {
      sources.rest(call, source, LONGEST_REST_MS);
    }
    // What went wrong in a region that the caller never asked for is not the caller's news.
    if (queue.length === 0 || !mayGoOn(0)) giveUp(ticket, throttle ?? result);
  }
}

import { MINUTE_MS } from '../../base/time.ts';
import type { Additions } from '../../ledger/holds.ts';
import { type LedgerItem, numberIn } from '../../ledger/item.ts';

/*
 * A token bucket is kept as one number: the time at which it will be full again. A call moves that time on by what one
 * token takes to come back, so taking one is a single conditional write, and nothing has to refill it.
 */

export interface Bucket {
  rpm: number;
  burst: number;
}

/** In microseconds, since a token may take only a few milliseconds. */
const FULL_AT = 'full_at_us';

const microseconds = (ms: number): number => Math.round(ms * 1000);
const tokenUs = ({ rpm }: Bucket): number => microseconds(MINUTE_MS / rpm);

/** The latest time of being full at which there is a token now. */
function ceilingUs(bucket: Bucket, nowMs: number): number {
  return microseconds(nowMs) + (bucket.burst - 1) * tokenUs(bucket);
}

export function tokenChange(bucket: Bucket, requests: number): Additions['add'][number] {
  return [FULL_AT, requests * tokenUs(bucket)];
}

/** A full bucket starts again from now. If another instance has drawn from it since, the write is refused. */
export function takeToken(bucket: Bucket, known: LedgerItem | undefined, nowMs: number): Required<Additions> {
  const nowUs = microseconds(nowMs);
  return numberIn(known, FULL_AT) <= nowUs
    ? { add: [], set: [[FULL_AT, nowUs + tokenUs(bucket)]], ceilings: [[FULL_AT, nowUs]] }
    : { add: [tokenChange(bucket, 1)], set: [], ceilings: [[FULL_AT, ceilingUs(bucket, nowMs)]] };
}

export function levelOf(
  bucket: Bucket,
  item: LedgerItem | undefined,
  nowMs: number,
): { taken: number; nextInMs: number; fullInMs: number } {
  const fullAtUs = numberIn(item, FULL_AT);
  const fullInUs = Math.max(0, fullAtUs - microseconds(nowMs));
  return {
    taken: Math.ceil(fullInUs / tokenUs(bucket)),
    nextInMs: Math.max(0, fullAtUs - ceilingUs(bucket, nowMs)) / 1000,
    fullInMs: fullInUs / 1000,
  };
}

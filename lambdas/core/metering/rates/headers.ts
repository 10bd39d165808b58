import { isoTime } from '../../base/time.ts';
import type { Call } from '../../contracts/call.ts';
import type { LedgerItem, LedgerKey } from '../../ledger/item.ts';
import { countIn, msUntilAtMost } from '../../ledger/windows.ts';
import { levelOf } from './bucket.ts';
import type { RateGroup } from './group.ts';
import { asWhole } from './stripes.ts';

interface Standing {
  unit: 'requests' | 'tokens';
  limit: number;
  count: number;
  resetMs: number;
}

function standingsOf(group: RateGroup, item: LedgerItem, nowMs: number): Standing[] {
  const windows = group.rates.map(({ kind, limit }) => ({
    unit: kind.unit,
    ...asWhole(group, kind.field, { limit, count: countIn(kind, item, nowMs) }),
    resetMs: msUntilAtMost(kind, item, nowMs, 0),
  }));
  if (!group.bucket) return windows;
  const { taken, fullInMs } = levelOf(group.bucket, item, nowMs);
  return [...windows, { unit: 'requests', limit: group.bucket.burst, count: taken, resetMs: fullInMs }];
}

/** For requests and for tokens, the enforced limit with the least left, under OpenAI's names and Anthropic's. */
export function rateHeaders(
  groups: Iterable<RateGroup>,
  itemOf: (key: LedgerKey) => LedgerItem | undefined,
  nowMs: number,
  api: Call['api'],
): Record<string, string> {
  const headers: Record<string, string> = {};
  const least = { requests: Number.POSITIVE_INFINITY, tokens: Number.POSITIVE_INFINITY };
  for (const group of groups) {
    const item = itemOf(group.key);
    for (const { unit, limit, count, resetMs } of group.enforced && item ? standingsOf(group, item, nowMs) : []) {
      const remaining = Math.max(0, limit - count);
      if (remaining >= least[unit]) continue;
      least[unit] = remaining;
      const resetSeconds = Math.ceil(resetMs / 1000);
      headers[`x-ratelimit-limit-${unit}`] = String(limit);
      headers[`x-ratelimit-remaining-${unit}`] = String(remaining);
      headers[`x-ratelimit-reset-${unit}`] = `${resetSeconds}s`;
      if (api !== 'messages') continue;
      headers[`anthropic-ratelimit-${unit}-limit`] = String(limit);
      headers[`anthropic-ratelimit-${unit}-remaining`] = String(remaining);
      headers[`anthropic-ratelimit-${unit}-reset`] = isoTime(nowMs + resetSeconds * 1000);
    }
  }
  return headers;
}

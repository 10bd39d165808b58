import { hash } from 'node:crypto';
import { GatewayError } from '../../base/errors.ts';
import { matchesAny } from '../../base/pattern.ts';
import { evaluateText } from '../../base/rules/rule.ts';
import { DAY_MS, MINUTE_MS } from '../../base/time.ts';
import { perConfig } from '../../config/per-config.ts';
import { ruleContext } from '../../config/rule-context.ts';
import type { Call } from '../../contracts/call.ts';
import type { Config } from '../../contracts/config/config.ts';
import type { Limits, RateLimit } from '../../contracts/config/limits.ts';
import type { Quote } from '../../contracts/quote.ts';
import type { Additions } from '../../ledger/holds.ts';
import type { LedgerItem, LedgerKey } from '../../ledger/item.ts';
import { countIn, msUntilAtMost, windowAttribute, windowCeilings } from '../../ledger/windows.ts';
import { indexByTeam, type MeteredFacts, selects, storedSubject, subjectOf } from '../selector.ts';
import { levelOf, takeToken, tokenChange } from './bucket.ts';
import type { RateGroup, RateKind } from './group.ts';
import { asWhole, stripeFor } from './stripes.ts';

const RATE_KINDS: readonly RateKind[] = [
  { field: 'rpm', name: 'r', windowMs: MINUTE_MS, sliding: true, unit: 'requests', title: 'RPM', per: 'minute' },
  { field: 'tpm', name: 't', windowMs: MINUTE_MS, sliding: true, unit: 'tokens', title: 'TPM', per: 'minute' },
  {
    field: 'daily_tokens',
    name: 'd',
    windowMs: DAY_MS,
    sliding: false,
    unit: 'tokens',
    title: 'Daily token',
    per: 'day',
  },
];

export interface Breach {
  group: RateGroup;
  reason: string;
  /** Whether it clears within about a minute. */
  isBrief: boolean;
  retryAfterMs: number;
}

const rateLimitsByTeam = perConfig((config: Config) => indexByTeam(Object.entries(config.rate_limits)));

function ratesOf(limits: Limits | RateLimit): RateGroup['rates'] {
  return RATE_KINDS.flatMap((kind) => {
    const limit = limits[kind.field];
    return limit === undefined ? [] : [{ kind, limit }];
  });
}

/** The value is the caller's, of any length and perhaps personal, so only its digest is stored. */
function valueSuffix({ per }: RateLimit, call: Call, facts: Quote['facts']): string {
  if (per === undefined) return '';
  return `#${hash('sha256', evaluateText(per, ruleContext(call, facts)) ?? '', 'hex').slice(0, 32)}`;
}

function countersOf(limit: RateLimit): Pick<RateGroup, 'rates' | 'bucket'> {
  const { rpm, burst } = limit;
  return rpm && burst
    ? { bucket: { rpm, burst }, rates: ratesOf({ ...limit, rpm: undefined }) }
    : { rates: ratesOf(limit) };
}

/** The team's own limits are counted on its budget's item, `teamKey`, so that a plain call is one write. */
export function rateGroupsFor(call: Call, { limits }: Quote, facts: MeteredFacts, teamKey: LedgerKey): RateGroup[] {
  const { config, team, caller, startedAtMs, purpose } = call;
  if (limits === 'none' || purpose.kind === 'shadow') return [];
  const own = limits === 'model' ? ratesOf({ ...config.tiers[team.tier], ...team.limits }) : [];
  const counts = ({ tools }: RateLimit): boolean =>
    limits === 'model' ? !tools : matchesAny(tools ?? [], limits.tool);
  const expiresAt = Math.ceil((startedAtMs + 2 * DAY_MS) / 1000);
  const ofKey = Object.entries(caller.own?.rate_limits ?? {}).filter(([id]) => !config.rate_limits[id]);
  const configured = [...rateLimitsByTeam(config)(caller.team), ...ofKey]
    .filter(([, limit]) => counts(limit) && selects(limit, call, facts))
    .map(([id, limit]) => ({
      id,
      key: {
        pk: `rate#${id}#${storedSubject(config, limit.scope, subjectOf(limit.scope, caller, facts.endUser) ?? '')}${valueSuffix(limit, call, facts)}`,
        sk: limit.scope,
        expiresAt,
      },
      enforced: limit.mode === 'enforce',
      ...countersOf(limit),
    }));
  const groups: RateGroup[] = [
    ...(own.length > 0 ? [{ key: teamKey, enforced: true, rates: own }] : []),
    ...configured,
  ];
  return groups.map((group) => (group.bucket ? group : stripeFor(group, call.id)));
}

/** A call that is larger than the whole limit still gets in when the window is empty. */
function ceilingOf(kind: RateKind, limit: number, tokens: number): number {
  return limit - (kind.unit === 'requests' ? 1 : Math.min(tokens, Math.max(1, limit)));
}

/** Adds requests and tokens to the windows of `atMs`. Negative figures take them back. */
export function rateChanges(
  { rates, bucket }: Pick<RateGroup, 'rates' | 'bucket'>,
  atMs: number,
  requests: number,
  tokens: number,
): Additions['add'] {
  const windows = rates.map(({ kind }): [string, number] => [
    windowAttribute(kind, atMs),
    kind.unit === 'requests' ? requests : tokens,
  ]);
  return bucket ? [...windows, tokenChange(bucket, requests)] : windows;
}

/** Counts one call, if the limits allow it. */
export function rateAdmission(
  group: RateGroup,
  known: LedgerItem | undefined,
  nowMs: number,
  tokens: number,
): Additions {
  const enforced = group.enforced ? group.rates : [];
  const token = group.bucket && takeToken(group.bucket, known, nowMs);
  return {
    add: [...rateChanges({ rates: group.rates }, nowMs, 1, tokens), ...(token?.add ?? [])],
    set: token?.set,
    ceilings: [
      ...enforced.flatMap(({ kind, limit }) => windowCeilings(kind, known, nowMs, ceilingOf(kind, limit, tokens))),
      ...(token?.ceilings ?? []),
    ],
  };
}

/** The limit that one more call would break, or of several the one that clears last. */
export function breachOf(
  group: RateGroup,
  item: LedgerItem | undefined,
  nowMs: number,
  tokens: number,
): Breach | undefined {
  const breaches = group.rates.flatMap(({ kind, limit }) => {
    const ceiling = ceilingOf(kind, limit, tokens);
    const before = countIn(kind, item, nowMs);
    if (before <= ceiling) return [];
    const count = before + (kind.unit === 'requests' ? 1 : tokens);
    const whole = asWhole(group, kind.field, { limit, count });
    const reason = `${kind.title} limit exceeded (${whole.count}/${whole.limit} ${kind.unit} per ${kind.per})`;
    return [{ group, reason, isBrief: kind.sliding, retryAfterMs: msUntilAtMost(kind, item, nowMs, ceiling) }];
  });
  const { bucket } = group;
  const retryAfterMs = bucket && levelOf(bucket, item, nowMs).nextInMs;
  if (retryAfterMs) {
    const reason = `Burst limit exceeded (${bucket.burst} requests at once, then ${bucket.rpm} per minute)`;
    breaches.push({ group, reason, isBrief: true, retryAfterMs });
  }
  return breaches.sort((a, b) => b.retryAfterMs - a.retryAfterMs)[0];
}

export function isOverLimit(group: RateGroup, item: LedgerItem | undefined, nowMs: number): boolean {
  return group.rates.some(({ kind, limit }) => countIn(kind, item, nowMs) > limit);
}

export function rateLimited({ group, reason, isBrief, retryAfterMs }: Breach): GatewayError {
  return new GatewayError('rate_limited', group.id === undefined ? reason : `${reason}: ${group.id}`, {
    retryAfterSeconds: Math.max(1, Math.ceil(retryAfterMs / 1000)),
    // An SDK would retry within seconds, to no purpose.
    headers: isBrief ? {} : { 'x-should-retry': 'false' },
    extra: { rate_limit_id: group.id },
  });
}

import { plainUsd, toUsd } from '../base/money.ts';
import { isoTime } from '../base/time.ts';
import type { NewAlert } from '../infra/alerts.ts';
import type { Balance } from '../ledger/spread.ts';
import type { Counter } from './budgets.ts';

/** Too early in a period, one busy hour would forecast anything. */
const MIN_ELAPSED_SHARE = 0.1;

export interface Forecast {
  /** What the period's spend comes to at its average pace so far. */
  total: number;
  /** When the limit is reached at that pace, if that is before the reset. */
  exhaustedAtMs?: number;
}

/** `sinceMs` is when the budget began to count, which may be within the period. */
export function forecast(
  { period, limit }: Counter,
  { spent, inDoubt }: Balance,
  sinceMs: number,
  nowMs: number,
): Forecast {
  const [startMs, endMs] = [Math.max(period.startMs, sinceMs), period.endMs];
  const room = limit - inDoubt;
  const elapsedMs = Math.max(nowMs - startMs, (endMs - startMs) * MIN_ELAPSED_SHARE);
  const total = Math.round((spent * (endMs - startMs)) / elapsedMs);
  if (total <= room || spent <= 0) return { total };
  return { total, exhaustedAtMs: Math.round(nowMs + (Math.max(0, room - spent) * elapsedMs) / spent) };
}

export function teamOfCounter({ budget, subject }: Counter): string | undefined {
  return budget.scope === 'org' || budget.scope === 'shadow' ? budget.team : subject.split('/')[0];
}

/** The exact amounts are in the alert's detail. */
function forPeople({ unit }: Counter, amount: number): string {
  return unit === 'usd' ? plainUsd(toUsd(amount)) : `${amount.toLocaleString('en-US')} tokens`;
}

function alertOn(
  counter: Counter,
  spent: number,
  type: string,
  severity: NewAlert['severity'],
  news: string,
  level = '',
): NewAlert {
  const { id, budget, subject, period, unit, limit } = counter;
  const show = (amount: number): number => (unit === 'usd' ? toUsd(amount) : amount);
  const whose = budget.scope === 'org' || budget.scope === 'shadow' ? '' : ` of ${subject}`;
  return {
    // With the limit in the key, a budget that is raised alerts again when it nears the new one.
    key: [type, id, counter.key.sk, period.id, limit, level].join('/'),
    type,
    severity,
    team: teamOfCounter(counter),
    message: `The budget "${id}"${whose} ${news}: ${forPeople(counter, spent)} of ${forPeople(counter, limit)} is spent.`,
    detail: {
      budget_id: id,
      scope: budget.scope,
      subject,
      [`limit_${unit}`]: show(limit),
      [`spent_${unit}`]: show(spent),
      threshold_pct: level ? Number(level) : undefined,
      resets_at: isoTime(period.endMs),
    },
  };
}

/** One call that is too large for a budget does not exhaust it for the others. */
const EXHAUSTED_SHARE = 0.5;

/** Nothing is left, or too little for the calls that it is getting. */
export function isExhausted({ limit }: Counter, { spent, inDoubt, short }: Balance): boolean {
  const gone = spent + inDoubt;
  return gone >= limit || (gone >= limit * EXHAUSTED_SHARE && short <= limit && short > limit - gone);
}

/** An application's customers reach their limits every day, and an alert for each would bury all others. */
const isQuiet = ({ budget }: Counter): boolean => budget.scope === 'end_user';

export function spendAlerts(counter: Counter, balance: Balance): NewAlert[] {
  if (isQuiet(counter)) return [];
  const { spent, inDoubt } = balance;
  const doubt = inDoubt > 0 ? `, with ${forPeople(counter, inDoubt)} in doubt` : '';
  const { budget, limit } = counter;
  const passed = budget.alert_thresholds.filter((percent) => spent > 0 && spent * 100 >= limit * percent);
  const hasRunOut = isExhausted(counter, balance) && (spent + inDoubt > 0 || balance.short > 0);
  return [
    ...passed.map((percent) =>
      alertOn(counter, spent, 'budget_threshold', 'warning', `has passed ${percent}%`, String(percent)),
    ),
    ...(hasRunOut ? [alertOn(counter, spent, 'budget_exhausted', 'critical', `is exhausted${doubt}`)] : []),
  ];
}

export function forecastAlerts(counter: Counter, balance: Balance, sinceMs: number, nowMs: number): NewAlert[] {
  const { exhaustedAtMs } = forecast(counter, balance, sinceMs, nowMs);
  if (exhaustedAtMs === undefined || isQuiet(counter) || isExhausted(counter, balance)) return [];
  const news = `will run out around ${isoTime(exhaustedAtMs).slice(0, 16).replace('T', ' ')} UTC at its present pace`;
  return [alertOn(counter, balance.spent, 'budget_forecast', 'warning', news)];
}

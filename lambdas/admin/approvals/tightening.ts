import { isDeepStrictEqual } from 'node:util';
import { type Config, itemsOf } from '../../core/contracts/config/config.ts';
import type { Team } from '../../core/contracts/config/team.ts';
import { EFFORTS, type Effort } from '../../core/contracts/request.ts';
import { allBudgets } from '../../core/metering/budgets.ts';
import type { LimitKind } from './approval-store.ts';

type Fields = Record<string, unknown>;

const AMOUNTS = [
  'limit_usd',
  'limit_tokens',
  'monthly_budget_usd',
  'rpm',
  'tpm',
  'daily_tokens',
  'max_output_tokens',
  'max_reasoning_effort',
];
/** These let no more calls through, whatever their value. */
export const HARMLESS = ['description', 'alert_thresholds'];

/** As it is stored: without the keys that are undefined. */
export function plain(value: object | null | undefined): Fields | null {
  return value ? JSON.parse(JSON.stringify(value)) : null;
}

function without(fields: Fields, names: string[]): Fields {
  return Object.fromEntries(Object.entries(fields).filter(([name]) => !names.includes(name)));
}

function size(amount: unknown): number {
  if (amount === undefined) return Number.POSITIVE_INFINITY;
  return typeof amount === 'number' ? amount : EFFORTS.indexOf(amount as Effort);
}

/** A team's limits as they work out over its tier's. */
export function effectiveLimits(config: Config, { tier, limits, monthly_budget_usd }: Team): Fields {
  return { ...config.tiers[tier], ...plain({ ...limits, monthly_budget_usd }) };
}

export function currentLimit(config: Config, kind: LimitKind, id: string): Fields | null {
  return plain(kind === 'budgets' ? allBudgets(config).get(id) : itemsOf(config, kind)[id]);
}

/** Whether two versions of a team differ in nothing but their limits and their description. */
export function differOnlyInLimits(before: object, after: object): boolean {
  const rest = (team: object): Fields => without(plain(team) ?? {}, ['limits', 'monthly_budget_usd', ...HARMLESS]);
  return isDeepStrictEqual(rest(before), rest(after));
}

/** True only when the item exists, keeps its reach, and no amount in it grows. Anything else needs an approval. */
export function onlyTightens(config: Config, kind: LimitKind, id: string, value: object | undefined): boolean {
  let before = currentLimit(config, kind, id);
  let after = plain(value);
  if (!before || !after) return false;
  if (kind === 'teams') {
    if (!differOnlyInLimits(before, after)) return false;
    [before, after] = [effectiveLimits(config, before as Team), effectiveLimits(config, after as Team)];
  }
  const [was, is] = [before, after];
  const ignored = [...AMOUNTS, ...HARMLESS];
  return (
    isDeepStrictEqual(without(was, ignored), without(is, ignored)) &&
    AMOUNTS.every((name) => size(is[name]) <= size(was[name]))
  );
}

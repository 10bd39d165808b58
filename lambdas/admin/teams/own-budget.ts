import { GatewayError } from '../../core/base/errors.ts';
import { followsTeam } from '../../core/config/resolve.ts';
import type { Budget } from '../../core/contracts/config/budget.ts';
import type { Config, ResourceKind } from '../../core/contracts/config/config.ts';
import type { Team } from '../../core/contracts/config/team.ts';
import { allBudgets, impliedBudgets, limitInForce, teamBudgetId, teamOfBudgetId } from '../../core/metering/budgets.ts';
import { refusal } from '../input.ts';
import type { ShownTeam } from '../replies/teams.ts';

/** What sets the amount of a team's own budget: its tier, its `monthly_budget_usd`, or an entry for the budget. */
export function limitSetBy(config: Config, id: string): 'tier' | 'team' | 'budget' | undefined {
  const team = teamOfBudgetId(config, id);
  if (team === undefined) return undefined;
  if (config.budgets[id] && !followsTeam(config, id)) return 'budget';
  return config.teams[team]?.monthly_budget_usd === undefined ? 'tier' : 'team';
}

type BudgetInForce = Pick<ShownTeam, 'monthly_budget' | 'monthly_budget_usd'>;

/** For a team in a reply: the amount that its calls are held to now. An exception is its own limit under the budget. */
export function budgetInForce(config: Config, team: string, nowMs: number): BudgetInForce {
  const [id, settings] = [teamBudgetId(team), config.teams[team]];
  const budget = allBudgets(config).get(id);
  const exception = budget && limitInForce(budget, settings?.budget_limits?.[id], nowMs);
  const limit_usd = (exception ?? budget)?.limit_usd ?? 0;
  return {
    monthly_budget: { id, limit_usd, set_by: exception ? 'exception' : (limitSetBy(config, id) ?? 'tier') },
    monthly_budget_usd: settings?.monthly_budget_usd === undefined ? undefined : limit_usd,
  };
}

/** An amount that was only read and sent back leaves the team's own setting as it is. */
export function withStoredAmount<Body extends Record<string, unknown>>(
  config: Config,
  team: string | undefined,
  body: Body,
  nowMs: number,
): Body {
  const shown = team === undefined ? undefined : budgetInForce(config, team, nowMs).monthly_budget_usd;
  if (shown === undefined || body.monthly_budget_usd !== shown) return body;
  return { ...body, monthly_budget_usd: config.teams[String(team)]?.monthly_budget_usd };
}

/** For an entry that leaves the amount as it was: all its other fields, so that the amount goes on following the team. */
export function fieldsBesideLimit(config: Config, id: string, budget: Budget): string[] | undefined {
  if (limitSetBy(config, id) === 'budget' || budget.limit_usd === undefined) return undefined;
  if (budget.limit_usd !== impliedBudgets(config).get(id)?.limit_usd) return undefined;
  return Object.keys(budget).filter((field) => field !== 'limit_usd');
}

/** An entry for a team's own budget wins over the team's field, so a new amount in the field would limit nothing. */
export function refuseIgnoredBudget(config: Config, id: string, { monthly_budget_usd: amount }: Team): void {
  const budgetId = teamBudgetId(id);
  const limit = followsTeam(config, budgetId) ? undefined : config.budgets[budgetId]?.limit_usd;
  if (limit === undefined || [undefined, limit, config.teams[id]?.monthly_budget_usd].includes(amount)) return;
  const message = `would have no effect, since the budget "${budgetId}" sets $${limit}. Change or delete that budget.`;
  throw refusal([{ path: ['monthly_budget_usd'], message }], 'conflict');
}

/** Why an item that has no override cannot be removed. */
export function nothingToRemove(config: Config, kind: ResourceKind, id: string): GatewayError {
  const team = kind === 'budgets' && !config.budgets[id] && teamOfBudgetId(config, id);
  if (!team) return new GatewayError('conflict', `"${id}" comes from the catalog or gatehouse.yaml. Remove it there.`);
  const source = limitSetBy(config, id) === 'tier' ? `its tier, ${config.teams[team]?.tier}` : "the team's settings";
  return new GatewayError(
    'conflict',
    `Every team has a monthly budget, so "${id}" cannot be removed. Its amount comes from ${source}, and can be changed.`,
  );
}

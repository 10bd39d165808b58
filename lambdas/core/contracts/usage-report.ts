import * as z from 'zod';
import { budgetSchema } from './config/budget.ts';
import { subjectLimitSchema } from './config/subject-limit.ts';

/* Usage and budgets as they are reported, by the admin API and to callers. */

export const instant = z.string().meta({ format: 'date-time' });

export type Unit = 'usd' | 'tokens';

/** Each amount under two names, such as `spent_usd` and `spent_tokens`. Only that of the budget's unit is sent. */
export function inEitherUnit<Name extends string, Amount extends z.ZodType>(amount: Amount, ...names: Name[]) {
  const fields = names.flatMap((name) => [`${name}_usd`, `${name}_tokens`]).map((field) => [field, amount.optional()]);
  return Object.fromEntries(fields) as Record<`${Name}_${Unit}`, z.ZodOptional<Amount>>;
}

const periodFields = { period_start: instant, resets_at: instant };

export const budgetStatusReply = z.object({
  ...inEitherUnit(z.number(), 'spent', 'held', 'in_doubt'),
  ...inEitherUnit(z.number().nullable(), 'remaining', 'forecast'),
  subject_limit: subjectLimitSchema.optional(),
  utilization_pct: z.number().optional(),
  exhausted: z.boolean().optional(),
  forecast_exhausted_at: instant.nullable().optional(),
  ...periodFields,
  counts_since: instant,
});
export type BudgetStatus = z.output<typeof budgetStatusReply>;

export const ownBudgetReply = budgetStatusReply.extend({
  id: z.string(),
  scope: budgetSchema.shape.scope,
  use_case: budgetSchema.shape.use_case,
  models: budgetSchema.shape.models,
  model_tier: budgetSchema.shape.model_tier,
  period: z.string(),
  ...inEitherUnit(z.number(), 'limit'),
});
export type OwnBudget = z.output<typeof ownBudgetReply>;

export const figuresReply = z.object({
  requests: z.number(),
  prompt_tokens: z.number(),
  completion_tokens: z.number(),
  total_tokens: z.number(),
  cost_usd: z.number(),
});
export type Figures = z.output<typeof figuresReply>;

const month = figuresReply.extend({ period: z.string(), ...periodFields });
const models = z.array(figuresReply.extend({ model: z.string() }));
const totals = { current_period: month, models, days: z.array(figuresReply.extend({ day: z.string() })) };
const ofTeam = {
  team: z.string(),
  in_doubt_usd: z.number(),
  monthly_budget_usd: z.number().nullable(),
  budget_utilization_pct: z.number().nullable(),
};

export const teamUsageReply = z.object({ ...ofTeam, ...totals });
export type TeamUsage = z.output<typeof teamUsageReply>;

export const usageHistoryReply = z.object({ team: z.string(), history: z.array(month.extend({ models })) });
export type UsageHistory = z.output<typeof usageHistoryReply>;

export const orgUsageReply = z.object({
  ...totals,
  teams: z.array(figuresReply.extend(ofTeam)),
  daily: z.array(figuresReply.extend({ day: z.string(), team: z.string(), model: z.string() })),
});
export type OrgUsage = z.output<typeof orgUsageReply>;

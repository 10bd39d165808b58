import * as z from 'zod';
import { expressionSchema, ruleSchema } from '../../base/rules/rule.ts';
import { EFFORTS } from '../request.ts';
import { nameSchema, userIdSchema } from './common.ts';

/** Money is counted in nano-dollars, and nine million dollars of them is the most that a number holds exactly. */
export const budgetUsdSchema = z.number().min(0).max(9_000_000);

const rates = {
  rpm: z.int().min(0).optional().describe('Requests a minute'),
  tpm: z.int().min(0).optional().describe('Tokens a minute'),
  daily_tokens: z.int().min(0).optional().describe('Tokens in a UTC day'),
};

/** What a tier or a team allows. */
export const limitsSchema = z.strictObject({
  ...rates,
  max_output_tokens: z.int().positive().optional().describe('The most that one call may generate'),
  default_output_tokens: z.int().positive().optional().describe('The output limit of a call that names none'),
  max_reasoning_effort: z.enum(EFFORTS).optional().describe('A call that asks for more effort is lowered to this'),
});

export const tierSchema = limitsSchema.extend({
  monthly_budget_usd: budgetUsdSchema.describe('The monthly budget of each of its teams'),
  allowed_models: z
    .array(z.string().min(1))
    .optional()
    .describe('The models of those of its teams that list none of their own'),
  allowed_regions: z
    .array(z.string().min(1))
    .optional()
    .describe('The regions of those of its teams that list none of their own'),
});

/** Which calls a budget or a rate limit applies to, and how they share it. */
export const selectorFields = {
  description: z.string().max(500).optional().describe('A note for people'),
  scope: z
    .enum(['org', 'team', 'user', 'key', 'end_user'])
    .describe('One counter for all, or one for each team, user, API key or end user'),
  team: nameSchema
    .refine((name) => !name.includes('*'), 'is one name. For a pattern, write teams: ["data-*"]')
    .optional()
    .describe('Only this team'),
  teams: z.array(z.string().min(1)).min(1).optional().describe('Only these teams; * matches anything'),
  user: userIdSchema.optional().describe('Only this user'),
  key: z.string().min(1).max(128).optional().describe('Only the API key with this id'),
  use_case: nameSchema.optional().describe('Only this use case'),
  models: z.array(z.string().min(1)).min(1).optional().describe('Only these models; * matches anything'),
  model_tier: z.string().min(1).optional().describe('Only models of this tier'),
  match: ruleSchema.optional().describe('Only calls for which this CEL rule is true, or cannot be decided'),
};

/** A bucket is one item, which takes only so many writes. */
const MAX_BUCKET_RPM = 12_000;

export const rateLimitSchema = z
  .strictObject({
    ...selectorFields,
    tools: z.array(z.string().min(1)).min(1).optional().describe('Counts calls of these tools instead of model calls'),
    ...rates,
    per: expressionSchema.optional().describe('Within the scope, one counter for each value of this CEL expression'),
    burst: z.int().min(1).max(100_000).optional().describe('Makes rpm a token bucket that holds this many calls'),
    mode: z.enum(['enforce', 'monitor']).default('enforce').describe('monitor reports a breach and lets the call go'),
  })
  .refine(({ rpm, tpm, daily_tokens }) => (rpm ?? tpm ?? daily_tokens) !== undefined, {
    path: ['rpm'],
    message: 'give at least one of rpm, tpm and daily_tokens',
  })
  .refine(
    ({ burst, rpm = 0, mode }) => burst === undefined || (rpm >= 1 && rpm <= MAX_BUCKET_RPM && mode === 'enforce'),
    {
      path: ['burst'],
      message: `needs an rpm of 1 to ${MAX_BUCKET_RPM} to refill it, and the mode enforce`,
    },
  )
  .refine(
    ({ tools, tpm, daily_tokens, models, model_tier }) =>
      !tools || (tpm ?? daily_tokens ?? models ?? model_tier) === undefined,
    {
      path: ['tools'],
      message: 'a tool call has no model and no tokens, so only rpm can limit it',
    },
  );

export type Limits = z.output<typeof limitsSchema>;
export type Tier = z.output<typeof tierSchema>;
export type RateLimit = z.output<typeof rateLimitSchema>;
export type Selector = Omit<z.output<z.ZodObject<typeof selectorFields>>, 'scope'> & {
  scope: RateLimit['scope'] | 'shadow';
};

import * as z from 'zod';
import { budgetUsdSchema, selectorFields } from './limits.ts';

const periodSchema = z
  .string()
  .regex(
    /^(hourly|daily|weekly|monthly|[1-9]\d{0,3}[smh]|[1-9]\d{0,2}d)$/,
    'must be hourly, daily, weekly, monthly, or a length such as 30m, 6h or 14d',
  );

export const budgetSchema = z
  .strictObject({
    ...selectorFields,
    scope: z
      .enum([...selectorFields.scope.options, 'shadow'])
      .describe(
        'One counter for all, one for each team, user, API key or end user, or one for the shadow calls of routes that name it',
      ),
    limit_usd: budgetUsdSchema
      .optional()
      .describe('The limit in dollars, guardrail fees included. Give this or limit_tokens'),
    limit_tokens: z.int().min(0).optional().describe('The limit in prompt and completion tokens, cached ones included'),
    period: periodSchema
      .default('monthly')
      .describe('hourly, daily, weekly, monthly, or a length such as 6h or 14d. In UTC, with weeks from Monday'),
    parent: z.string().min(1).optional().describe('A budget that is charged whenever this one applies'),
    on_exhausted: z
      .enum(['isolated', 'parent_charged'])
      .default('isolated')
      .describe('Once it is spent, isolated refuses calls, and parent_charged charges them to the parent alone'),
    hold: z
      .enum(['worst_case', 'expected'])
      .default('worst_case')
      .describe('What a call sets aside while it runs. With expected, calls in flight can pass the limit'),
    fail_open: z
      .boolean()
      .default(false)
      .describe('Lets calls through, and so allows overspending, while DynamoDB is down'),
    alert_thresholds: z
      .array(z.number().positive().max(100))
      .max(10)
      .default([80])
      .describe('Percentages of the limit at which an alert is raised. The scope end_user raises none'),
  })
  .refine(({ limit_usd, limit_tokens }) => (limit_usd === undefined) !== (limit_tokens === undefined), {
    path: ['limit_usd'],
    message: 'give either limit_usd or limit_tokens',
  })
  .refine(({ on_exhausted, parent }) => on_exhausted === 'isolated' || parent !== undefined, {
    path: ['parent'],
    message: 'parent_charged needs a parent to charge',
  });

export type Budget = z.output<typeof budgetSchema>;

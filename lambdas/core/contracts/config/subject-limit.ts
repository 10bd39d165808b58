import * as z from 'zod';
import { budgetUsdSchema } from './limits.ts';

/** Replaces a budget's limit for one team, person or key. */
export const subjectLimitSchema = z
  .strictObject({
    limit_usd: budgetUsdSchema.optional().describe('The limit in dollars'),
    limit_tokens: z.int().min(0).optional().describe('For a budget in tokens'),
    expires_at: z
      .union([z.iso.datetime({ offset: true }), z.iso.date()], 'must be an ISO 8601 date or time')
      .optional()
      .describe("When the budget's own limit applies again"),
  })
  .refine(({ limit_usd, limit_tokens }) => (limit_usd === undefined) !== (limit_tokens === undefined), {
    path: ['limit_usd'],
    message: 'give either limit_usd or limit_tokens',
  });

export type SubjectLimit = z.output<typeof subjectLimitSchema>;

/** By budget. */
export type SubjectLimits = Record<string, SubjectLimit>;

import * as z from 'zod';
import { subjectLimitSchema } from '../../core/contracts/config/subject-limit.ts';
import { budgetStatusReply, inEitherUnit } from '../../core/contracts/usage-report.ts';
import { keyOwnerReply } from './key-owner.ts';
import { layerFacts, type Shown } from './resources.ts';

export const standingReply = budgetStatusReply.extend({
  id: z.string().describe('A team, team/user or team/key'),
  api_key: keyOwnerReply.optional(),
});
export type Standing = z.output<typeof standingReply>;

export const rateLimitFacts = layerFacts.extend({ api_key: keyOwnerReply.optional() });
export type ShownRateLimit = Shown<'rate_limits', typeof rateLimitFacts>;

export const budgetFacts = budgetStatusReply.extend({
  ...rateLimitFacts.shape,
  limit_set_by: z.enum(['tier', 'team', 'budget']).optional().describe("For a team's own budget"),
  implied: z.boolean().optional().describe("It follows from a team's settings, and has no entry of its own"),
  subject_count: z.number().optional(),
  top_subjects: z.array(standingReply).optional().describe('When each team, user or key has a counter of its own'),
});
export type ShownBudget = Shown<'budgets', typeof budgetFacts>;

export const subjectLimitReply = z.object({ budget_id: z.string(), subject: z.string(), ...subjectLimitSchema.shape });
export type ShownSubjectLimit = z.output<typeof subjectLimitReply>;

export const adjustmentReply = z.object({
  budget_id: z.string(),
  subject: z.string().optional(),
  reason: z.string(),
  credit_usd: z.number(),
  ...inEitherUnit(z.number(), 'released'),
});
export type Adjusted = z.output<typeof adjustmentReply>;

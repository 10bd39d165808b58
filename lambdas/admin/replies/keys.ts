import * as z from 'zod';
import { budgetSchema } from '../../core/contracts/config/budget.ts';
import { rateLimitSchema } from '../../core/contracts/config/limits.ts';
import { subjectLimitSchema } from '../../core/contracts/config/subject-limit.ts';
import { instant } from '../../core/contracts/usage-report.ts';
import { pageOf } from './common.ts';

export const keyReply = z.object({
  id: z.string(),
  team: z.string(),
  name: z.string().optional(),
  user: z.string().optional(),
  personal: z.literal(true).optional(),
  use_case: z.string().optional(),
  allowed_models: z.array(z.string()).optional(),
  status: z.enum(['active', 'expired', 'revoked']),
  created_at: instant,
  created_by: z.string(),
  revoked_at: instant.optional(),
  expires_at: instant.nullable(),
  last_used_at: instant.nullable(),
  budget: budgetSchema.optional(),
  limits: rateLimitSchema.optional(),
  budget_limits: z.record(z.string(), subjectLimitSchema).optional(),
});
export type ShownKey = z.output<typeof keyReply>;

export const newKeyReply = keyReply.extend({ key: z.string().describe('It is shown only this once') });
export type NewKey = z.output<typeof newKeyReply>;

/** Someone who may not see the key's team learns no more than these two. */
export const revokedKeyReply = keyReply.partial().required({ id: true, status: true });
export type RevokedKey = z.output<typeof revokedKeyReply>;

const importedKey = newKeyReply
  .pick({ user: true, name: true, id: true, key: true })
  .partial()
  .extend({
    line: z.number(),
    team: z.string(),
    result: z
      .enum(['created', 'exists', 'not_made'])
      .describe('not_made when the time ran out or the store failed. Another run makes those'),
  });
export type ImportedKey = z.output<typeof importedKey>;

export const keyImportReply = pageOf(importedKey).extend({ csv: z.string() });
export type KeyImport = z.output<typeof keyImportReply>;

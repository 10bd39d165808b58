import * as z from 'zod';
import { tierSchema } from '../../core/contracts/config/limits.ts';
import { figuresReply, instant, ownBudgetReply } from '../../core/contracts/usage-report.ts';
import { keyReply } from './keys.ts';

export const sessionReply = z.object({
  id: z.string(),
  user: z.string(),
  team: z.string().optional(),
  scopes: z.array(z.string()),
  device: z.string(),
  source_ip: z.string().optional(),
  created_at: instant,
  ends_at: instant,
});
export type ShownSession = z.output<typeof sessionReply>;

export const meReply = z.object({
  id: z.string(),
  role: z.enum(['admin', 'viewer', 'team_admin', 'person', 'team']),
  user: z.string().optional(),
  teams: z.array(z.string()).describe('Those that they administer'),
  member_of: z.array(z.string()),
  session: sessionReply.optional(),
  gateway_url: z.string().optional().describe('Of the inference API'),
  token_url: z.string().optional(),
  region: z.string(),
  tiers: z.record(z.string(), tierSchema),
  config_cache_seconds: z.number(),
});
export type Me = z.output<typeof meReply>;

export const signInReply = sessionReply.pick({ device: true, source_ip: true, ends_at: true }).extend({
  code: z.string(),
  asked_at: instant,
  teams: z.array(z.string()),
  with_admin_api: z.boolean(),
});
export type AskedSignIn = z.output<typeof signInReply>;

const userSummary = z.object({
  id: z.string(),
  status: z.enum(['active', 'suspended']),
  suspension: z.object({ at: z.string(), by: z.string(), reason: z.string().optional() }).optional(),
  teams: z.array(z.string()),
  active_keys: z.number(),
  active_sessions: z.number(),
  last_sign_in_at: instant.nullable(),
  last_call_at: instant.nullable(),
});
export type UserSummary = z.output<typeof userSummary>;

const spendFigures = figuresReply.pick({ requests: true, total_tokens: true, cost_usd: true });
export type SpendFigures = z.output<typeof spendFigures>;

const spend = spendFigures.extend({
  days: z.array(spendFigures.extend({ day: z.string() })),
  models: z.array(spendFigures.extend({ model: z.string() })),
  daily: z.array(spendFigures.extend({ day: z.string(), model: z.string() })),
});
export type Spend = z.output<typeof spend>;

const UNREAD = 'Null when the audit log could not be read';

export const listedUserReply = userSummary.extend({ spend: spendFigures.nullable().describe(UNREAD) });
export type ListedUser = z.output<typeof listedUserReply>;

const teamAccess = z.object({
  team: z.string(),
  budgets: z.array(ownBudgetReply),
  models: z.array(z.string()),
  personal_key_days: z.number().optional(),
});
export type TeamAccess = z.output<typeof teamAccess>;

export const userReply = userSummary.extend({
  access: z.array(teamAccess).describe('What they can use, and are held to, as each team'),
  keys: z.array(keyReply),
  sessions: z.array(sessionReply),
  spend: spend.nullable().describe(UNREAD),
});
export type User = z.output<typeof userReply>;

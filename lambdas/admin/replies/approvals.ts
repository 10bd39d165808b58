import * as z from 'zod';
import { keyOwnerReply } from './key-owner.ts';

export const LIMIT_KINDS = ['budgets', 'rate_limits', 'teams'] as const;
export const APPROVAL_STATUSES = ['pending', 'approved', 'rejected', 'withdrawn'] as const;

const item = z.custom<object>().meta({ type: 'object' }).nullable();

const askedChange = z
  .object({ before: item, after: item })
  .describe('The fields that change, from the limits in force. A side is null when the item is new, or removed');
export type AskedChange = z.output<typeof askedChange>;

const step = z.object({
  status: z.enum(APPROVAL_STATUSES),
  by: z.string(),
  at: z.string(),
  reason: z.string().optional(),
  change: askedChange.optional().describe('What was asked for, on a step that asks'),
});

/** A team admin's, or a person's, request to change a limit. It cannot be edited while it is pending. */
export const approvalReply = z.object({
  id: z.string(),
  team: z.string(),
  resource: z.enum([...LIMIT_KINDS, 'subjects']),
  item: z.string().describe('For subjects: budget/team, budget/team/user or budget/team/key'),
  before: item.describe('The item when the request was made. Null when there was none'),
  value: item.describe('Null asks for its removal'),
  change: askedChange,
  api_key: keyOwnerReply.optional(),
  status: z.enum(APPROVAL_STATUSES),
  history: z.array(step),
  etag: z.string().describe('New with every write'),
});
export type ShownApproval = z.output<typeof approvalReply>;

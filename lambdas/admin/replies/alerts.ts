import * as z from 'zod';
import { instant } from '../../core/contracts/usage-report.ts';
import { jsonObject } from './common.ts';

export const alertReply = z.object({
  id: z.string(),
  type: z.string(),
  severity: z.enum(['info', 'warning', 'critical']),
  team: z.string().optional().describe('Absent for what concerns the whole organisation'),
  message: z.string(),
  detail: jsonObject.optional(),
  raised_at: instant,
});
export type ShownAlert = z.output<typeof alertReply>;

export const channelReply = z.object({
  id: z.string(),
  type: z.string(),
  types: z.array(z.string()),
  teams: z.array(z.string()),
  state: z.enum(['ok', 'failing', 'unused']),
  last_delivered_at: instant.nullable(),
  last_failed_at: instant.nullable(),
  last_error: z.string().nullable(),
});
export type ShownChannel = z.output<typeof channelReply>;

export const channelTestReply = z.object({ id: z.string(), delivered: z.boolean(), error: z.string().nullable() });
export type ChannelTestResult = z.output<typeof channelTestReply>;

import * as z from 'zod';
import { instant } from '../../core/contracts/usage-report.ts';

export const learnedReply = z.object({
  id: z.string(),
  deployment: z.string(),
  models: z.array(z.string()),
  api: z.string(),
  rule: z.string(),
  value: z.string(),
  meaning: z.string().optional(),
  learned_at: instant,
  expires_at: instant,
});
export type Learned = z.output<typeof learnedReply>;

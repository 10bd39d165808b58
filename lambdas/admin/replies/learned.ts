import * as z from 'zod';

export const learnedReply = z.object({
  id: z.string(),
  deployment: z.string(),
  models: z.array(z.string()),
  api: z.string(),
  rule: z.string(),
  value: z.string(),
  meaning: z.string().optional(),
  learned_at: z.string(),
  expires_at: z.string(),
});
export type Learned = z.output<typeof learnedReply>;

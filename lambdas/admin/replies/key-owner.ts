import * as z from 'zod';

export const keyOwnerReply = z
  .object({
    name: z.string().optional(),
    user: z.string().optional(),
    status: z.enum(['active', 'expired', 'revoked']),
  })
  .describe('The API key that a limit is for, if it is for one');
export type KeyOwner = z.output<typeof keyOwnerReply>;

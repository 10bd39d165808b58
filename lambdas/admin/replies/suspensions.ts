import * as z from 'zod';
import { suspensionSchema } from '../../core/contracts/config/guardrail.ts';

export const suspensionReply = z.object({
  id: z.string().describe('The use case'),
  team: z.string().optional(),
  ...suspensionSchema.shape,
});
export type Suspension = z.output<typeof suspensionReply>;

export const suspendedReply = z.object({ id: z.string(), suspended: z.boolean() });

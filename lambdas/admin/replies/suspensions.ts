import * as z from 'zod';
import { documentSchema } from '../../core/contracts/config/document.ts';

export const suspensionReply = z.object({
  id: z.string().describe('The use case'),
  team: z.string().optional(),
  ...documentSchema.shape.suspensions.unwrap().valueType.shape,
});
export type Suspension = z.output<typeof suspensionReply>;

export const resumedReply = z.object({ id: z.string(), suspended: z.boolean() });

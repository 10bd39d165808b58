import * as z from 'zod';
import { cachePurgeSchema } from '../../core/contracts/config/team.ts';

export const purgeReply = z.object({ id: z.string(), ...cachePurgeSchema.shape });

import * as z from 'zod';
import type { Shown } from './resources.ts';

export const routeFacts = z.object({ name: z.string(), built_in: z.boolean() });
export type ShownRoute = Shown<'routes', typeof routeFacts>;

import * as z from 'zod';
import { layerFacts, type Shown } from './resources.ts';

export const routeFacts = layerFacts.extend({ name: z.string(), built_in: z.boolean() });
export type ShownUseCase = Shown<'use_cases', typeof layerFacts>;
export type ShownRoute = Shown<'routes', typeof routeFacts>;

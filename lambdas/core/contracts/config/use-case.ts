import * as z from 'zod';
import { EFFORTS } from '../request.ts';
import { callRuleFields } from './call-rules.ts';
import { nameSchema } from './common.ts';
import { modelNameSchema } from './model.ts';
import { cacheSecondsSchema } from './route.ts';

export const useCaseSchema = z.strictObject({
  team: nameSchema.describe('The team that it belongs to'),
  description: z.string().max(500).optional().describe('A note for people'),
  route: modelNameSchema
    .optional()
    .describe('A route, a model or "auto". It serves every call, whatever model it names'),
  ...callRuleFields,
  guardrail: nameSchema.optional().describe("Applies as well as the team's"),
  cache: z.boolean().default(false).describe('Whether the response cache is on when a call does not say'),
  cache_ttl_seconds: cacheSecondsSchema.optional().describe('How long a cached reply lasts. Default: an hour'),
  max_output_tokens: z.int().positive().optional().describe('The most that one call may generate'),
  max_reasoning_effort: z.enum(EFFORTS).optional().describe('A call that asks for more effort is lowered to this'),
  require_prompt: z.boolean().default(false).describe('Every call must name an approved prompt'),
});

export type UseCase = z.output<typeof useCaseSchema>;

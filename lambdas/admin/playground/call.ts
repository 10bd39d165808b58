import * as z from 'zod';
import type { Json } from '../../core/base/json.ts';
import type { ModelRequest } from '../../core/contracts/request.ts';

const turnSchema = z.strictObject({ role: z.enum(['user', 'assistant']), content: z.string().min(1) });

export const trialCallSchema = z
  .strictObject({
    team: z.string(),
    model: z.string().min(1),
    message: z.string().min(1).optional().describe('It may be left out if the prompt ends with one'),
    history: z.array(turnSchema).max(500).default([]).describe('The turns before the message'),
    system: z.string().optional(),
    use_case: z.string().optional(),
    prompt: z.string().max(80).optional().describe("A registry prompt's id, or id:version"),
    prompt_variables: (z.record(z.string(), z.unknown()) as z.ZodType<Record<string, Json>>).optional(),
    max_tokens: z.int().min(1).max(32_000).default(512),
    temperature: z.number().min(0).max(2).optional(),
  })
  .refine(({ message, prompt }) => message ?? prompt, { path: ['message'], error: 'is required.' });

export type TrialCall = z.output<typeof trialCallSchema>;

export function toRequest({ model, message, history, system, ...call }: TrialCall): ModelRequest {
  const turns = message === undefined ? history : [...history, { role: 'user' as const, content: message }];
  return {
    kind: 'generate',
    model,
    stream: false,
    system: system ? [{ type: 'text', text: system }] : [],
    messages: turns.map(({ role, content }) => ({ role, parts: [{ type: 'text', text: content }] })),
    tools: [],
    maxOutputTokens: call.max_tokens,
    temperature: call.temperature,
    promptVariables: call.prompt_variables,
  };
}

import * as z from 'zod';
import { auditRecordSchema } from '../../core/contracts/audit-record.ts';
import { findingSchema } from './guardrails.ts';

const screenedSchema = z.object({
  profile: z.string(),
  mode: z.enum(['shadow', 'enforce', 'async']),
  result: auditRecordSchema.shape.guardrail_result,
  failed: z.boolean().optional(),
  input: z.array(findingSchema),
  output: z.array(findingSchema),
});

/** Columns of the audit row, which a trial has once the call has got so far. */
export const journeySchema = auditRecordSchema.pick({
  model: true,
  provider: true,
  region: true,
  routing_decision: true,
  prompt_ref: true,
  attempts: true,
});

/** A refusal is what the playground is there to show, so it is a result and not a failure of the request. */
export const trialSchema = z.object({
  request_id: z.string(),
  ...journeySchema.partial().shape,
  guardrail_result: auditRecordSchema.shape.guardrail_result,
  masked_input: z.array(z.string()).optional().describe('Each text that a guardrail changed, as the model got it'),
  cost_usd: z.number(),
  in_doubt_usd: z.number().describe('What the provider may have billed besides'),
  latency_ms: z.number().nullable(),
  adjusted: z.string().optional(),
  detail: z
    .looseObject({
      budgets: z.array(z.string()).optional(),
      guardrails: z.array(screenedSchema).optional(),
      guardrails_deferred: z.array(z.string()).optional(),
    })
    .describe("The audit row's"),
  text: z.string().optional(),
  stop_reason: z.string().optional(),
  usage: z.object({ prompt_tokens: z.number(), completion_tokens: z.number() }).optional(),
  error: z.object({ status: z.number(), code: z.string(), message: z.string() }).optional(),
});

export const trialEventSchema = z.discriminatedUnion('type', [
  z.object({ type: z.literal('start'), request_id: z.string() }),
  z.object({ type: z.enum(['text', 'reasoning']), text: z.string() }),
  z.object({ type: z.literal('done'), trial: trialSchema }),
]);

export type Trial = z.output<typeof trialSchema>;
export type TrialEvent = z.output<typeof trialEventSchema>;

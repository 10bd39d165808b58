import * as z from 'zod';
import { guardrailSchema } from '../../core/contracts/config/guardrail.ts';
import { layerFacts, type Shown } from './resources.ts';

export const findingSchema = z.object({ policy: z.string(), action: z.enum(['block', 'mask', 'detect']) });

/** What the API adds to a profile. */
export const guardrailFactsSchema = layerFacts.extend({
  deployed: z.boolean(),
  used_by: z.object({ teams: z.array(z.string()), use_cases: z.array(z.string()), tools: z.array(z.string()) }),
});

export const hitSchema = z.object({
  id: z.string(),
  at: z.string(),
  request_id: z.string(),
  team: z.string(),
  use_case: z.string().optional(),
  mode: guardrailSchema.shape.mode.unwrap(),
  findings: z.array(findingSchema.extend({ source: z.enum(['input', 'output']) })),
  false_positive: z.boolean().optional(),
  reviewed_by: z.string().optional(),
  note: z.string().optional(),
});

const counts = { hits: z.number(), reviewed: z.number(), false_positives: z.number() };

export const hitReportSchema = z.object({
  id: z.string(),
  mode: guardrailSchema.shape.mode.unwrap(),
  since: z.string(),
  calls: z.number(),
  errors: z.number(),
  ...counts,
  hit_pct: z.number(),
  false_positive_pct: z.number(),
  policies: z.array(z.object({ policy: z.string(), ...counts })),
  ready_to_enforce: z.boolean(),
  obstacles: z.array(z.string()),
});

export type Guardrail = Shown<'guardrails', typeof guardrailFactsSchema>;
export type GuardrailFacts = z.output<typeof guardrailFactsSchema>;
export type Hit = z.output<typeof hitSchema>;
export type HitReport = z.output<typeof hitReportSchema>;

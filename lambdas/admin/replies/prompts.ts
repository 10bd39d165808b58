import * as z from 'zod';
import { instant } from '../../core/contracts/usage-report.ts';
import { definitionSchema } from '../../core/prompts/definition.ts';

const scoreSchema = z.object({
  model: z.string(),
  passed: z.number(),
  cases: z.number(),
  pass_rate: z.number(),
  hallucination_rate: z.number().optional(),
  p95_latency_ms: z.number(),
  cost_usd: z.number(),
});

const runSchema = z.object({
  run_id: z.string(),
  status: z.enum(['running', 'interrupted', 'passed', 'failed']),
  reason: z.string().optional(),
  started_by: z.string(),
  started_at: instant,
  finished_at: instant.optional(),
});

export const versionSchema = z.object({
  prompt_id: z.string(),
  version: z.number(),
  team: z.string(),
  description: z.string().optional(),
  author: z.string(),
  created_at: instant,
  digest: z.string(),
  variables: z.array(z.string()),
  model_affinity: z.array(z.string()),
  high_risk: z.boolean(),
  threshold: z.number(),
  max_hallucination_rate: z.number().optional(),
  cases: z.number(),
  status: z.enum(['draft', 'failed', 'awaiting_approval', 'passed', 'approved', 'superseded', 'rolled_back']),
  eval: runSchema.nullable(),
  dry_run: runSchema.nullable(),
  eval_score: z.number().nullable(),
  scores: z.array(scoreSchema),
  approved_at: instant.nullable(),
  approved_by: z.string().nullable(),
});

export const pushedVersionSchema = versionSchema.extend({ is_new: z.boolean() });
export const definedVersionSchema = versionSchema.extend({ definition: definitionSchema });

/** For a dry run, `eval`, `eval_score` and `scores` are its own. */
export const evalReportSchema = versionSchema.extend({
  progress: z.object({ done: z.number(), total: z.number() }),
  failures: z.array(
    z.object({
      model: z.string(),
      case_index: z.number(),
      case: z.string(),
      passed: z.boolean(),
      reason: z.string().optional(),
      grounded: z.boolean().optional(),
      request_id: z.string().optional(),
      latency_ms: z.number().optional(),
      cost_usd: z.number(),
    }),
  ),
});

export const promptSchema = z.object({
  id: z.string(),
  team: z.string(),
  approved_version: z.number().nullable(),
  approved_versions: z.array(z.number()).describe('Those that stand approved, the one being served last'),
  latest_version: z.number().nullable(),
  approved: versionSchema.nullable(),
  latest: versionSchema.nullable(),
});

export type Run = z.output<typeof runSchema>;
export type Version = z.output<typeof versionSchema>;
export type PushedVersion = z.output<typeof pushedVersionSchema>;
export type DefinedVersion = z.output<typeof definedVersionSchema>;
export type EvalReport = z.output<typeof evalReportSchema>;
export type Prompt = z.output<typeof promptSchema>;

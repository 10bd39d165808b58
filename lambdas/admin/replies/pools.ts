import * as z from 'zod';

export const poolEndpoint = z.object({
  provider: z.string(),
  id: z.string().describe("The model's id on the provider"),
  endpoint: z.string(),
  state: z
    .enum(['ready', 'unknown', 'saturated', 'cooling_down', 'not_serving'])
    .describe('unknown: its probe fails, and it still gets calls'),
  running: z.number().nullable(),
  waiting: z.number().nullable(),
  cache_use_pct: z.number().nullable(),
  load_age_seconds: z.number().nullable().describe('Since the probe that gave those three. Null when none has'),
  stale: z.boolean().describe('The load is unknown, so calls and leases stand in for it'),
  calls: z.number().describe("The gateway's own, in flight"),
  leases: z.number().describe('Conversations with a turn in the last five to ten minutes'),
  reasoning: z.string().nullable().describe('The form of reasoning that its /props shows'),
  problem: z.string().nullable().describe('Why the last probe failed'),
  chosen: z.string().optional().describe('In a dry run, why the call would go here'),
});

export type PoolEndpoint = z.output<typeof poolEndpoint>;

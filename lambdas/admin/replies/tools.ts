import * as z from 'zod';

const names = z.array(z.string());

const backend = z.object({
  id: z.string(),
  description: z.string().optional(),
  url: z.string().optional().describe('Without its query'),
  auth: z.string(),
  headers: names.describe('Their names alone'),
  audience: z.string(),
  allow: names,
  require: names,
  timeout_seconds: z.number(),
  source: z.literal('static'),
});

export const toolListReply = z.object({
  allow: names.describe('For every target'),
  guardrail: z.string().optional(),
  processors: z.array(
    z.object({
      name: z.string(),
      methods: z.partialRecord(z.string(), z.string()),
      targets: names.optional(),
      fail_open: z.boolean(),
    }),
  ),
  targets: z.array(backend.extend({ type: z.string(), prefix: z.boolean(), guardrail: z.string().optional() })),
  agents: z.array(backend.extend({ protocol: z.enum(['a2a', 'http']), runtime_arn: z.string().optional() })),
});

export type ShownBackend = z.output<typeof backend>;
export type ToolList = z.output<typeof toolListReply>;

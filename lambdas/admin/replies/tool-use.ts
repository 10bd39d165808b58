import * as z from 'zod';
import { instant } from '../../core/contracts/usage-report.ts';

const backendUse = z.object({
  kind: z.enum(['mcp', 'agent']),
  id: z.string(),
  calls: z.int().describe('Lists of tools are not counted'),
  refused: z.int().describe('By a rule, a limit or a guardrail'),
  failed: z.int().describe('Calls and lists that it did not answer, or answered with a fault of its own'),
  teams: z.int(),
  cost_usd: z.number(),
  mean_latency_ms: z.number().nullable(),
  last_answer_at: instant.nullable(),
  last_failure_at: instant.nullable(),
  last_failure: z.string().nullable(),
});

export const toolUseReply = z.object({ from: z.string(), to: z.string(), backends: z.array(backendUse) });

export type BackendUse = z.output<typeof backendUse>;
export type ToolUse = z.output<typeof toolUseReply>;

import * as z from 'zod';
import { instant } from '../../core/contracts/usage-report.ts';
import { poolEndpoint } from './pools.ts';

const circuit = z.object({
  deployment: z.string(),
  models: z.array(z.string()),
  scope: z.string().describe('shared, billed, team:NAME or route:NAME'),
  state: z
    .enum(['closed', 'open', 'half_open'])
    .describe('half_open: the cool-down is over, and no call has succeeded'),
  failures: z.int().describe('In a row'),
  trips: z.int(),
  last_failure_at: instant,
  open_until: instant.nullable(),
});

export const routingStatusReply = z.object({
  circuits: z.array(circuit),
  quota_pools: z.array(
    z.object({ provider: z.string(), model: z.string().optional(), pool: z.string(), remaining_pct: z.number() }),
  ),
  providers: z.array(z.string()).describe('Those that are built in or configured'),
});

const considered = z.object({
  model: z.string(),
  deployment: z.string().nullable(),
  provider: z.string().nullable(),
  region: z.string().nullable(),
  power: z.int().nullable(),
  estimated_cost_usd: z.number().nullable(),
  score: z.number().nullable(),
  reason: z.string(),
});

export const explanationReply = z.object({
  team: z.string(),
  requested_model: z.string(),
  decision: z.string(),
  input_tokens: z.int(),
  candidates: z.array(considered.extend({ rank: z.int() })),
  excluded: z.array(considered.extend({ code: z.string() })),
  endpoints: z.array(poolEndpoint).describe('The servers of the self-hosted pools that were weighed'),
  error: z.object({ status: z.int(), code: z.string(), message: z.string() }).nullable(),
});

export type Circuit = z.output<typeof circuit>;
export type RoutingStatus = z.output<typeof routingStatusReply>;
export type Considered = z.output<typeof considered> & { rank?: number };
export type Explanation = z.output<typeof explanationReply>;

import * as z from 'zod';
import { ruleSchema } from '../../base/rules/rule.ts';
import { EFFORTS } from '../request.ts';
import { nameSchema } from './common.ts';

const MAX_TARGETS = 20;
const MAX_NESTING = 3;

const targetName = z.string().min(1).max(256);
const statusCodes = z.array(z.int().min(400).max(599)).max(200);
const milliseconds = z.int().min(1).max(900_000);
const power = z.int().min(1).max(10);
const tokens = z.int().positive();
const stops = z.union([z.string(), z.array(z.string()).max(16)]);
const penalty = z.number().min(-2).max(2);

export const cacheSecondsSchema = z.int().min(1).max(604_800);

const overrideSchema = z.strictObject({
  model: targetName.optional(),
  max_tokens: tokens.optional(),
  max_completion_tokens: tokens.optional(),
  max_output_tokens: tokens.optional(),
  temperature: z.number().min(0).max(2).optional(),
  top_p: z.number().min(0).max(1).optional(),
  top_k: z.int().min(0).optional(),
  stop: stops.optional(),
  stop_sequences: stops.optional(),
  reasoning_effort: z.enum(EFFORTS).optional(),
  service_tier: z.enum(['default', 'flex', 'priority']).optional(),
  seed: z.int().optional(),
  frequency_penalty: penalty.optional(),
  presence_penalty: penalty.optional(),
});

const retrySchema = z.strictObject({
  attempts: z.int().min(0).max(5).describe('Tries after the first'),
  on_status_codes: statusCodes.optional().describe('The statuses that are tried again'),
  use_retry_after_headers: z
    .boolean()
    .optional()
    .describe("Waits as long as the provider's Retry-After asks. Default: true"),
});

const conditionSchema = z
  .strictObject({
    when: ruleSchema.optional().describe('A CEL rule. Give this or query'),
    query: z.record(z.string(), z.unknown()).optional().describe("A query in Portkey's syntax"),
    // biome-ignore lint/suspicious/noThenProperty: Portkey's name for the field, and a string is not thenable.
    then: targetName.describe("A target's name"),
  })
  .refine(({ when, query }) => (when === undefined) !== (query === undefined), {
    path: ['when'],
    message: 'give either when (CEL) or query',
  });

const strategySchema = z.strictObject({
  mode: z
    .enum(['single', 'fallback', 'loadbalance', 'conditional', 'auto', 'eval_score'])
    .default('fallback')
    .describe('How the targets are put in order'),
  on_status_codes: statusCodes.optional().describe('When to try the next target. Default: 429, 500, 502, 503, 504'),
  conditions: z
    .array(conditionSchema)
    .max(50)
    .optional()
    .describe('For conditional: the first that holds chooses the target'),
  default: targetName.optional().describe('The target when no condition holds'),
  sticky: z.boolean().optional().describe('Keeps a conversation on one target. Default: in loadbalance and auto'),
  max_latency_ms: milliseconds.optional().describe('Try the next target when the first byte is later than this'),
  deadline_ms: milliseconds.optional().describe('For all attempts together, up to the first byte'),
  max_price: z
    .strictObject({
      input: z.number().min(0).optional().describe('USD per million input tokens'),
      output: z.number().min(0).optional().describe('USD per million output tokens'),
    })
    .optional()
    .describe('Skip targets that cost more USD per million tokens'),
  max_cost_usd: z.number().min(0).optional().describe('Skip targets on which the call is estimated to cost more'),
  min_power: power.optional().describe('For auto: the least power of a model'),
  max_power: power.optional().describe('For auto: the most power of a model'),
  max_attempts: z.int().min(1).max(10).optional().describe('How many models auto may try. Default: 1'),
  usd_per_second: z
    .number()
    .min(0)
    .max(100)
    .optional()
    .describe("What auto adds to a call's cost for each second of latency"),
});

/** What a route passes down to its targets, which can each replace it. */
const inheritedFields = {
  name: targetName.optional().describe('What a condition calls this target'),
  model: targetName.optional().describe('A model, a route or "auto". Default: the model that the request names'),
  provider: z.string().min(1).max(65).optional().describe("A provider's name or type"),
  virtual_key: nameSchema.optional().describe("A configured provider's name"),
  override_params: overrideSchema.optional().describe("Values that replace the caller's own in the request"),
  retry: retrySchema.optional().describe('Tries the same target again'),
  request_timeout: milliseconds
    .optional()
    .describe('Milliseconds. Gives up on an attempt whose first byte is later than this'),
  max_latency_ms: milliseconds.optional().describe('Try the next target when the first byte is later than this'),
  strategy: strategySchema.optional().describe('How a target is chosen, and when the next is tried'),
};

const leafSchema = z.strictObject({
  ...inheritedFields,
  weight: z.number().min(0).max(1_000_000).optional().describe('For loadbalance. Default: 1'),
  priority: z.int().min(0).optional().describe('For fallback: lower goes first, and equals share the traffic'),
  when: ruleSchema.optional().describe('For conditional: chooses this target'),
});

export interface RouteNode extends z.output<typeof leafSchema> {
  targets?: RouteNode[];
}

/** Unrolled, not recursive, so that the depth is bounded and the JSON Schema needs no references. */
function targetsSchema(levels: number): z.ZodOptional<z.ZodType<RouteNode[]>> {
  const target = levels === 1 ? leafSchema : leafSchema.extend({ targets: targetsSchema(levels - 1) });
  return z.array(target).min(1).max(MAX_TARGETS).optional();
}

const breakerSchema = z.strictObject({
  failures: z.int().min(1).max(1000).default(5).describe('How many failures in a row open the circuit'),
  cooldown_seconds: z
    .number()
    .positive()
    .max(3600)
    .default(10)
    .describe('How long a failing deployment is skipped. It doubles each time the circuit reopens'),
  max_cooldown_seconds: z.number().positive().max(86_400).default(300).describe('The most that the cool-down grows to'),
});

export const routingSettings = {
  breaker: breakerSchema.prefault({}).describe('When routes stop using a deployment that keeps failing'),
  spill_over: z
    .boolean()
    .optional()
    .describe('A call that Bedrock throttles is tried from other regions. Default: true, except with private_network'),
};

export const routeSchema = z.strictObject({
  ...inheritedFields,
  description: z.string().max(500).optional().describe('A note for people'),
  metadata: z
    .record(z.string().max(100), z.union([z.string().max(500), z.number(), z.boolean()]))
    .optional()
    .describe('Labels of your own'),
  targets: targetsSchema(MAX_NESTING).describe(
    'Models, routes, or groups with targets of their own, up to three levels deep',
  ),
  breaker: breakerSchema
    .extend({ unhealthy_when: ruleSchema.optional().describe('Decides whether an attempt counts as a failure') })
    .optional()
    .describe('Gives the route circuits of its own'),
  cache: z
    .strictObject({
      mode: z.literal('simple').describe('simple answers an exact repeat of a call'),
      max_age: cacheSecondsSchema.optional().describe('Seconds that an entry lasts. Default: an hour'),
    })
    .optional()
    .describe('Turns the response cache on'),
  shadow: z
    .strictObject({
      model: targetName.describe('The model on trial'),
      percent: z.number().min(0).max(100).describe('The share of calls that is copied'),
      budget: z.string().min(1).describe('A budget whose scope is shadow'),
      judge: z
        .strictObject({
          model: targetName.describe('The model that compares the two replies'),
          percent: z.number().min(0).max(100).default(10).describe('The share of copies that is judged'),
          criteria: z.string().trim().min(1).max(4000).optional().describe('What makes a reply the better one'),
        })
        .optional()
        .describe("Compares the candidate's replies with the real ones"),
    })
    .optional()
    .describe('Sends a copy of some calls to a model on trial'),
});

export type Route = z.output<typeof routeSchema>;
export type Strategy = z.output<typeof strategySchema>;
export type OverrideParams = z.output<typeof overrideSchema>;
export type Retry = z.output<typeof retrySchema>;
export type BreakerSettings = NonNullable<Route['breaker']>;

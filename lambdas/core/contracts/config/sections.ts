import * as z from 'zod';
import { GUARDRAIL_PRICES } from '../../../../catalog/guardrails.ts';
import { agentSchema } from './agent.ts';
import { alertsSchema } from './alerts.ts';
import { namedItems } from './common.ts';
import { tierSchema } from './limits.ts';
import { mcpSchema } from './mcp.ts';
import { oidcIssuerSchema } from './oidc.ts';
import { peopleSchema, workloadsSchema } from './people.ts';
import { discountsSchema } from './pricing.ts';
import { providerSchema } from './provider.ts';
import { RESOURCE_KINDS, RESOURCES, type ResourceKind, registrationOf } from './resources.ts';
import { tokenExchangeSchema } from './token-exchange.ts';

/* The keys of `gatehouse.yaml`, by subject. What a schema cannot see is checked in `wiring/checks`. */
export const resourceSections = Object.fromEntries(
  RESOURCE_KINDS.map((kind) => [kind, namedItems(RESOURCES[kind].item, registrationOf(kind).id)]),
) as { [Kind in ResourceKind]: z.ZodPrefault<z.ZodRecord<z.ZodString, (typeof RESOURCES)[Kind]['item']>> };

export const modelSections = {
  providers: namedItems(providerSchema),
  discounts: discountsSchema.prefault({}),
};

export const teamSections = {
  people: peopleSchema.prefault({}),
  workloads: workloadsSchema.optional(),
  oidc: namedItems(oidcIssuerSchema),
};

export const meteringSections = {
  tiers: namedItems(tierSchema),
  alerts: alertsSchema.prefault({}),
};

export const meteringSettings = {
  budget_exhausted_status: z
    .int()
    .min(400)
    .max(499)
    .default(429)
    .describe('The HTTP status of a call that a spent budget refuses'),
  budget_wait_seconds: z.number().min(0).max(25).default(5).describe('How long a call waits for room in a busy budget'),
};

const price = z.number().min(0).max(1000);

export const guardrailSettings = {
  suspend_after: z
    .strictObject({
      violations: z.int().min(1).max(1000).describe('How many violations'),
      window_minutes: z.number().positive().max(43_200).default(60).describe('The length of the window'),
    })
    .optional()
    .describe('Suspends a use case that has this many guardrail or residency violations in the window'),
  guardrail_prices: z
    .strictObject({
      content: price.default(GUARDRAIL_PRICES.content).describe('For the content and prompt-attack filters'),
      topics: price.default(GUARDRAIL_PRICES.topics).describe('For blocked topics'),
      pii: price.default(GUARDRAIL_PRICES.pii).describe('For personal data'),
      grounding: price.default(GUARDRAIL_PRICES.grounding).describe('For grounding checks'),
      automated_reasoning: price
        .default(GUARDRAIL_PRICES.automated_reasoning)
        .describe('For automated reasoning checks'),
    })
    .prefault({})
    .describe('USD for 1,000 text units'),
};

export const toolSections = {
  mcp: mcpSchema.optional(),
  agents: namedItems(agentSchema),
  token_exchange: tokenExchangeSchema.optional(),
};

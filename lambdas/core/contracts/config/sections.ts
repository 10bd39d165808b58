import * as z from 'zod';
import { GUARDRAIL_PRICES } from '../../../../catalog/guardrails.ts';
import { agentSchema } from './agent.ts';
import { alertsSchema } from './alerts.ts';
import { budgetSchema } from './budget.ts';
import { clientSchema } from './client.ts';
import { namedItems } from './common.ts';
import { guardrailSchema, suspensionSchema } from './guardrail.ts';
import { rateLimitSchema, tierSchema } from './limits.ts';
import { mcpSchema } from './mcp.ts';
import { modelNameSchema, modelSchema } from './model.ts';
import { oidcIssuerSchema } from './oidc.ts';
import { peopleSchema, workloadsSchema } from './people.ts';
import { discountsSchema, pricingSchema } from './pricing.ts';
import { providerSchema } from './provider.ts';
import { routeSchema } from './route.ts';
import { cachePurgeSchema, deletedTeamSchema, teamSchema } from './team.ts';
import { tokenExchangeSchema } from './token-exchange.ts';
import { useCaseSchema } from './use-case.ts';

/* The keys of `gatehouse.yaml`, by subject. What a schema cannot see is checked in `wiring/checks`. */
export const modelSections = {
  providers: namedItems(providerSchema),
  models: namedItems(modelSchema, modelNameSchema),
  pricing: namedItems(pricingSchema, z.string().regex(/^[^/]+\/.+$/, 'must be provider/model-id')),
  discounts: discountsSchema.prefault({}),
};

export const teamSections = {
  teams: namedItems(teamSchema),
  deleted_teams: namedItems(deletedTeamSchema),
  cache_purges: namedItems(cachePurgeSchema),
  people: peopleSchema.prefault({}),
  workloads: workloadsSchema.optional(),
  oidc: namedItems(oidcIssuerSchema),
  clients: namedItems(clientSchema, z.string().regex(/^[\w+]{1,128}$/, 'must be a Cognito app client id')),
};

/** Longer than other names, to leave room for `<team>-monthly`. */
const budgetIdSchema = z
  .string()
  .regex(
    /^[A-Za-z0-9][\w.-]{0,71}$/,
    'must be 1 to 72 letters, digits, ".", "_" or "-", starting with a letter or digit',
  );

export const meteringSections = {
  tiers: namedItems(tierSchema),
  budgets: namedItems(budgetSchema, budgetIdSchema),
  rate_limits: namedItems(rateLimitSchema),
  alerts: alertsSchema.prefault({}),
};

export const meteringSettings = {
  budget_exhausted_status: z.int().min(400).max(499).default(429),
  budget_wait_seconds: z.number().min(0).max(25).default(5).describe('How long a call waits for room in a busy budget'),
};

export const routingSections = {
  routes: namedItems(routeSchema),
  use_cases: namedItems(useCaseSchema),
};

export const guardrailSections = {
  guardrails: namedItems(guardrailSchema),
  suspensions: namedItems(suspensionSchema),
};

const price = z.number().min(0).max(1000);

export const guardrailSettings = {
  suspend_after: z
    .strictObject({
      violations: z.int().min(1).max(1000),
      window_minutes: z.number().positive().max(43_200).default(60),
    })
    .optional()
    .describe('Suspends a use case that has this many guardrail or residency violations in the window'),
  guardrail_prices: z
    .strictObject({
      content: price.default(GUARDRAIL_PRICES.content),
      topics: price.default(GUARDRAIL_PRICES.topics),
      pii: price.default(GUARDRAIL_PRICES.pii),
      grounding: price.default(GUARDRAIL_PRICES.grounding),
      automated_reasoning: price.default(GUARDRAIL_PRICES.automated_reasoning),
    })
    .prefault({})
    .describe('USD for 1,000 text units'),
};

export const toolSections = {
  mcp: mcpSchema.optional(),
  agents: namedItems(agentSchema),
  token_exchange: tokenExchangeSchema.optional(),
};

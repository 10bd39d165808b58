import type * as z from 'zod';
import { budgetSchema } from '../contracts/config/budget.ts';
import { clientSchema } from '../contracts/config/client.ts';
import type { ResourceKind } from '../contracts/config/config.ts';
import type { ConfigDocument } from '../contracts/config/document.ts';
import { guardrailSchema, suspensionSchema } from '../contracts/config/guardrail.ts';
import { rateLimitSchema, tierSchema } from '../contracts/config/limits.ts';
import { modelSchema } from '../contracts/config/model.ts';
import { pricingSchema } from '../contracts/config/pricing.ts';
import { routeSchema } from '../contracts/config/route.ts';
import { cachePurgeSchema, deletedTeamSchema, teamSchema } from '../contracts/config/team.ts';
import { useCaseSchema } from '../contracts/config/use-case.ts';

/** The items that a function parses. They are not taken from the file's schema, so that no cold start builds it. */
export const ITEM_SCHEMAS: { [Kind in ResourceKind | 'tiers']: z.ZodType<ConfigDocument[Kind][string]> } = {
  teams: teamSchema,
  deleted_teams: deletedTeamSchema,
  cache_purges: cachePurgeSchema,
  clients: clientSchema,
  models: modelSchema,
  pricing: pricingSchema,
  budgets: budgetSchema,
  rate_limits: rateLimitSchema,
  use_cases: useCaseSchema,
  guardrails: guardrailSchema,
  suspensions: suspensionSchema,
  routes: routeSchema,
  tiers: tierSchema,
};

import * as z from 'zod';
import { budgetSchema } from './budget.ts';
import { clientSchema } from './client.ts';
import { guardrailSchema, suspensionSchema } from './guardrail.ts';
import { rateLimitSchema } from './limits.ts';
import { modelNameSchema, modelSchema } from './model.ts';
import { pricingSchema } from './pricing.ts';
import { routeSchema } from './route.ts';
import { cachePurgeSchema, deletedTeamSchema, teamSchema } from './team.ts';
import { useCaseSchema } from './use-case.ts';

export interface Registration {
  item: z.ZodType;
  /** Default: a name. */
  id?: z.ZodString;
  /** The admin function that is granted its overrides, and is sent the requests under its path. */
  owner: string;
  /** Absent for what the gateway keeps for itself, which `export` and `diff` leave out. */
  api?: { path: `/${string}`; noun: string };
}

const priceId = z.string().regex(/^[^/]+\/.+$/, 'must be provider/model-id');
const clientId = z.string().regex(/^[\w+]{1,128}$/, 'must be a Cognito app client id');
/** Longer than other names, to leave room for `<team>-monthly`. */
const budgetId = z
  .string()
  .regex(
    /^[A-Za-z0-9][\w.-]{0,71}$/,
    'must be 1 to 72 letters, digits, ".", "_" or "-", starting with a letter or digit',
  );

/** Each kind of item that can change without a deploy. An entry here is also its section of `gatehouse.yaml`. */
export const RESOURCES = {
  teams: { item: teamSchema, owner: 'teams', api: { path: '/teams', noun: 'team' } },
  clients: { item: clientSchema, id: clientId, owner: 'teams' },
  models: { item: modelSchema, id: modelNameSchema, owner: 'routing', api: { path: '/models', noun: 'model' } },
  pricing: { item: pricingSchema, id: priceId, owner: 'budgets', api: { path: '/pricing', noun: 'price' } },
  budgets: { item: budgetSchema, id: budgetId, owner: 'budgets', api: { path: '/budgets', noun: 'budget' } },
  rate_limits: { item: rateLimitSchema, owner: 'budgets', api: { path: '/rate-limits', noun: 'rate limit' } },
  routes: { item: routeSchema, owner: 'routing', api: { path: '/routing', noun: 'route' } },
  use_cases: { item: useCaseSchema, owner: 'routing', api: { path: '/use-cases', noun: 'use case' } },
  guardrails: { item: guardrailSchema, owner: 'content', api: { path: '/guardrails', noun: 'guardrail' } },
  suspensions: { item: suspensionSchema, owner: 'routing' },
  deleted_teams: { item: deletedTeamSchema, owner: 'teams' },
  cache_purges: { item: cachePurgeSchema, owner: 'teams' },
} as const satisfies Record<string, Registration>;

export type ResourceKind = keyof typeof RESOURCES;

/** Those that have routes of their own. */
export type ServedKind = {
  [Kind in ResourceKind]: 'api' extends keyof (typeof RESOURCES)[Kind] ? Kind : never;
}[ResourceKind];

export const RESOURCE_KINDS = Object.keys(RESOURCES) as ResourceKind[];

export const registrationOf = (kind: ResourceKind): Registration => RESOURCES[kind];

export const kindsOwnedBy = (owner: string): ResourceKind[] =>
  RESOURCE_KINDS.filter((kind) => RESOURCES[kind].owner === owner);

import { kindsOwnedBy, registrationOf } from '../core/contracts/config/resources.ts';
import type { Platform } from '../core/infra/platform.ts';
import { bundledConsole, type ConsoleFiles } from './console/files.ts';
import type { AdminRoute, PublicRoute } from './route.ts';
import { alertChannelRoutes } from './routes/alert-channels.ts';
import { alertRoutes } from './routes/alerts.ts';
import { approvalRoutes } from './routes/approvals.ts';
import { auditRoutes } from './routes/audit.ts';
import { budgetRoutes } from './routes/budgets.ts';
import { cacheRoutes } from './routes/cache.ts';
import { configurationRoutes } from './routes/configuration.ts';
import { consoleRoutes } from './routes/console.ts';
import { descriptionRoutes } from './routes/descriptions.ts';
import { evalRoutes } from './routes/evals.ts';
import { guardrailRoutes } from './routes/guardrails.ts';
import { keyRoutes, personalKeyRoutes, teamKeyRoutes } from './routes/keys.ts';
import { meRoutes } from './routes/me.ts';
import { modelRoutes } from './routes/models.ts';
import { playgroundRoutes } from './routes/playground.ts';
import { pricingRoutes } from './routes/pricing.ts';
import { promptRoutes } from './routes/prompts.ts';
import { reconcileRoutes } from './routes/reconcile.ts';
import { riseRoutes } from './routes/rise.ts';
import { routingRoutes, useCaseRoutes } from './routes/routing.ts';
import { signInRoutes } from './routes/sign-ins.ts';
import { suspensionRoutes } from './routes/suspensions.ts';
import { teamRoutes } from './routes/teams.ts';
import { toolUseRoutes } from './routes/tool-use.ts';
import { toolRoutes } from './routes/tools.ts';
import { trafficRoutes } from './routes/traffic.ts';
import { usageRoutes } from './routes/usage.ts';
import { userRoutes } from './routes/users.ts';

export type RouteFactory = (platform: Platform, consoleFiles: ConsoleFiles) => (AdminRoute | PublicRoute)[];

export interface AdminFunction {
  /** The first path segments that API Gateway sends to it. */
  paths: string[];
  /** Its routes need no token. */
  isPublic?: boolean;
  /** Its replies reach the client as they are written, and may take five minutes. */
  streams?: boolean;
  routes: RouteFactory[];
}

const pathsOwnedBy = (owner: string): string[] =>
  kindsOwnedBy(owner).flatMap((kind) => registrationOf(kind).api?.path.slice(1) ?? []);

const describeEverything: RouteFactory = (platform) => descriptionRoutes(() => adminRoutes(platform));

/** The admin API is one app, deployed as these functions so that each has only its own grants. */
export const ADMIN_FUNCTIONS = {
  usage: {
    paths: ['usage', 'alerts', 'config'],
    routes: [usageRoutes, alertRoutes, alertChannelRoutes, configurationRoutes],
  },
  budgets: {
    paths: [...pathsOwnedBy('budgets'), 'approvals'],
    routes: [budgetRoutes, pricingRoutes, approvalRoutes],
  },
  teams: { paths: pathsOwnedBy('teams'), routes: [teamRoutes, teamKeyRoutes, cacheRoutes] },
  people: {
    paths: ['users', 'me', 'keys', 'sign-ins'],
    routes: [userRoutes, meRoutes, keyRoutes, personalKeyRoutes, signInRoutes],
  },
  routing: {
    paths: [...pathsOwnedBy('routing'), 'suspensions', 'tools'],
    routes: [trafficRoutes, routingRoutes, useCaseRoutes, suspensionRoutes, modelRoutes, toolRoutes],
  },
  content: { paths: [...pathsOwnedBy('content'), 'prompts'], routes: [guardrailRoutes, promptRoutes, evalRoutes] },
  audit: { paths: ['audit'], routes: [auditRoutes, reconcileRoutes, riseRoutes, toolUseRoutes] },
  playground: { paths: ['playground'], streams: true, routes: [playgroundRoutes] },
  site: {
    paths: ['console', 'openapi.json', 'config.schema.json'],
    isPublic: true,
    routes: [describeEverything, consoleRoutes],
  },
} satisfies Record<string, AdminFunction>;

export type AdminFunctionName = keyof typeof ADMIN_FUNCTIONS;

/** The variable that tells a deployed function which of them it is. */
export const ADMIN_FUNCTION_VARIABLE = 'GATEHOUSE_ADMIN_FUNCTION';

export const STREAMING_FUNCTIONS = new Map(
  Object.entries<AdminFunction>(ADMIN_FUNCTIONS).filter(([, { streams }]) => streams),
);

/** The routes of one function, or of all of them. */
export function adminRoutes(
  platform: Platform,
  only?: string,
  consoleFiles = bundledConsole,
): (AdminRoute | PublicRoute)[] {
  return Object.entries<AdminFunction>(ADMIN_FUNCTIONS)
    .filter(([name]) => only === undefined || name === only)
    .flatMap(([, { routes }]) => routes.flatMap((create) => create(platform, consoleFiles)));
}

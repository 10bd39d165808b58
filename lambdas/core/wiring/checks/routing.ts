import { BUILT_IN_ROUTES } from '../../../../catalog/routes.ts';
import { danglingName, type Problem } from '../../base/problem.ts';
import type { Config } from '../../contracts/config/config.ts';
import type { Route } from '../../contracts/config/route.ts';
import { checkRoute, checkTargetName } from '../../planning/check-route.ts';
import { AUTO } from '../../planning/names.ts';

/** The last three are paths of the admin API, beside `/routing/{id}`. */
const RESERVED_NAMES = [AUTO, 'configs', 'status', 'explain'];

export function isBuiltInRoute(name: string): boolean {
  return Object.hasOwn(BUILT_IN_ROUTES, name);
}

export function isReservedRouteName(name: string): boolean {
  return isBuiltInRoute(name) || RESERVED_NAMES.includes(name);
}

function nameProblem(config: Config, name: string): string | undefined {
  if (isBuiltInRoute(name)) return 'this route is built in and read-only. Copy it under another name.';
  if (RESERVED_NAMES.includes(name)) return 'this name is reserved.';
  const model = config.models.find(name)?.model;
  // No caller can name an internal model, so a route takes nothing from anyone by having its name.
  return model && !model.internal ? `this name already stands for the model "${model.name}".` : undefined;
}

function checkShadow(config: Config, { shadow }: Route): Problem[] {
  if (!shadow) return [];
  const budgets = Object.entries(config.budgets).filter(([, { scope }]) => scope === 'shadow');
  return [
    ...checkTargetName(config, ['shadow', 'model'], shadow.model),
    ...(shadow.judge ? checkTargetName(config, ['shadow', 'judge', 'model'], shadow.judge.model) : []),
    ...danglingName(['shadow', 'budget'], 'budget of scope shadow', shadow.budget, Object.fromEntries(budgets)),
  ];
}

function checkSavedRoute(config: Config, name: string, route: Route): Problem[] {
  const isOwn = Object.hasOwn(config.file.routes, name) || Object.hasOwn(config.overrides.routes ?? {}, name);
  if (!isOwn) return [];
  const message = nameProblem(config, name);
  const problems = message
    ? [{ path: [], message }]
    : [...checkRoute(config, route, name), ...checkShadow(config, route)];
  return problems.map((problem) => ({ ...problem, path: ['routes', name, ...problem.path] }));
}

export function checkRouting(config: Config): Problem[] {
  return [
    ...Object.entries(config.routes).flatMap(([name, route]) => checkSavedRoute(config, name, route)),
    ...Object.keys(config.modelEntries)
      .filter(isBuiltInRoute)
      .map((name) => ({ path: ['models', name], message: 'a built-in route has this name.' })),
    ...Object.entries(config.use_cases).flatMap(([name, { team, route }]) => [
      ...danglingName(['use_cases', name, 'team'], 'team', team, config.teams),
      ...(route === undefined ? [] : checkTargetName(config, ['use_cases', name, 'route'], route)),
    ]),
  ];
}

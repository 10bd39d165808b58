import { matchesAny } from '../../lambdas/core/base/pattern.ts';
import type { ConfigDocument } from '../../lambdas/core/contracts/config/document.ts';
import { ownRoles } from '../../lambdas/core/contracts/config/team.ts';

/** What a name is made from. Resources that others must find have fixed names, which also keeps the stacks acyclic. */
export type Naming = Pick<ConfigDocument, 'region' | 'deploy'>;

export const STAGE = 'live';

/** For what is unique within a region. */
export function resourceName({ deploy }: Naming, part: string): string {
  return `${deploy.name}-${part}`;
}

/** For what is unique within an account: IAM roles and dashboards. */
export function globalName({ deploy, region }: Naming, part: string): string {
  return `${deploy.name}-${region}-${part}`;
}

export function teamRolePrefix(naming: Naming): string {
  return globalName(naming, 'team-');
}

/** The teams' own roles that no pattern of `assumable_roles` covers. */
export function namedTeamRoles({ teams, deploy }: Pick<ConfigDocument, 'teams' | 'deploy'>): string[] {
  const named = Object.values(teams).flatMap((team) => ownRoles(team).map(([, arn]) => arn));
  return named.filter((arn) => !matchesAny(deploy.assumable_roles ?? [], arn));
}

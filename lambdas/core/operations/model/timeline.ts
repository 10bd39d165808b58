import type { Deployment, Target } from '../../contracts/model.ts';
import type { TimelineStep } from '../../contracts/note.ts';
import type { ModelPlan } from '../../contracts/plan.ts';

const MAX_LEFT_OUT = 20;

/** A geography is named as its profile names it, such as `eu`. One with no such name is its list of regions. */
export function processedIn({ scope, id, processesIn }: Deployment): string {
  if (scope === 'global') return 'global';
  const geography = scope === 'geography' && /(?:^|:inference-profile\/)([a-z-]+)\.[a-z\d-]+\./.exec(id)?.[1];
  return geography || processesIn.join(',');
}

export function skipped({ model, deployment, endpoint }: Target, reason: string): TimelineStep {
  return { outcome: 'skipped', model: model.name, deployment: deployment.key, endpoint, reason };
}

/** What planning passed over, less what every call would repeat: the rest of the catalog, and a model's other places. */
export function leftOut({ steps, excluded, isAutomatic }: ModelPlan<never>['decision']): TimelineStep[] {
  const isNews = (name: string): boolean =>
    steps.length === 0 || (!isAutomatic && !steps.some(({ model }) => model.name === name));
  return excluded
    .filter(
      ({ code, name }) => code === 'unhealthy' || code === 'quota_spent' || (code !== 'not_chosen' && isNews(name)),
    )
    .slice(0, MAX_LEFT_OUT)
    .map(({ name, target, reason }) => ({
      outcome: 'skipped',
      model: name,
      deployment: target?.deployment.key,
      reason,
    }));
}

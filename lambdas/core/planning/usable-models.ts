import type { Caller } from '../contracts/caller.ts';
import type { Config } from '../contracts/config/config.ts';
import type { Planning, Selection, Signals } from '../contracts/plan.ts';
import { AUTO, publicNames } from './names.ts';
import { planRoute } from './plan.ts';

/** An outage does not change what a caller may use. */
const ALL_WELL: Signals = {
  openForMs: () => 0,
  load: () => ({ health: 1, latencySeconds: 0 }),
  quotaLeft: () => 1,
};

/** The plan for the smallest call on a good day, or as `signals` say. Undefined when the caller's team is gone. */
export function planIdeally(
  config: Config,
  caller: Pick<Caller, 'team' | 'allowedModels'>,
  selection: Selection,
  signals = ALL_WELL,
): Planning | undefined {
  const team = config.teams[caller.team];
  if (!team) return undefined;
  return planRoute({
    config,
    team: caller.team,
    policy: { team, allowedModels: caller.allowedModels },
    demand: { maxOutputTokens: 1, size: () => ({ inputTokens: 0, needs: [] }) },
    signals,
    nowMs: Date.now(),
    seed: '',
    selection,
  });
}

/** The models that the caller may name, then the routes with at least one target that it may use, then `auto`. */
export function usableModels(config: Config, caller: Caller): { name: string; displayName: string }[] {
  return publicNames(config)
    .filter((model) => planIdeally(config, caller, { model })?.steps.length)
    .map((name) => ({
      name,
      displayName: config.models.find(name)?.model.displayName ?? (name === AUTO ? 'Automatic' : name),
    }));
}

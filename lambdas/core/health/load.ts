import { type Clock, MINUTE_MS } from '../base/time.ts';
import type { Load } from '../contracts/plan.ts';

/** How much the newest sample counts in a moving average. */
export const SAMPLE_WEIGHT = 0.3;
/** A deployment that is passed over for being slow or failing gets no call that could show it has recovered. */
const KEPT_MS = 5 * MINUTE_MS;

export interface LoadTracker {
  of(deploymentKey: string): Load;
  /** `latencyMs` is absent when the attempt said nothing about it. */
  note(deploymentKey: string, sample: { healthy: boolean; latencyMs?: number }): void;
}

function average(before: number, sample: number): number {
  return before + SAMPLE_WEIGHT * (sample - before);
}

/** What this process has seen of each deployment. One that it has not tried lately looks perfect, so it gets tried. */
export function createLoadTracker(clock: Clock): LoadTracker {
  const loads = new Map<string, Load & { atMs: number }>();
  function of(key: string): Load {
    const load = loads.get(key);
    return load && clock.now() - load.atMs < KEPT_MS ? load : { health: 1, latencySeconds: 0 };
  }
  return {
    of,
    note(key, { healthy, latencyMs }) {
      const { health, latencySeconds } = of(key);
      const seconds = latencyMs === undefined ? latencySeconds : latencyMs / 1000;
      loads.set(key, {
        health: average(health, Number(healthy)),
        latencySeconds: latencySeconds === 0 ? seconds : average(latencySeconds, seconds),
        atMs: clock.now(),
      });
    },
  };
}

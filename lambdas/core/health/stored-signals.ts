import type { Config } from '../contracts/config/config.ts';
import type { Signals } from '../contracts/plan.ts';
import type { Platform } from '../infra/platform.ts';
import { MEMORY_MS } from './breaker.ts';
import { type CircuitId, type CircuitState, circuitName, createCircuitStore } from './circuit-store.ts';
import { SAMPLE_WEIGHT } from './load.ts';
import { createQuotaPools } from './quota-pools.ts';

export interface StoredSignals extends Signals {
  /** Those that are open, or have failed lately. */
  circuits: (CircuitId & CircuitState)[];
}

/** What the gateway's processes have shared, for one that makes no calls itself. Latency is not shared. */
export async function readStoredSignals(platform: Platform, config: Config): Promise<StoredSignals> {
  const nowMs = platform.clock.now();
  const pools = createQuotaPools(platform);
  const [all] = await Promise.all([createCircuitStore(platform.store).list(nowMs), pools.refresh(config)]);
  const circuits = all.filter(
    ({ open_until, failures, failed_at }) =>
      open_until !== undefined || (failures > 0 && nowMs - failed_at < MEMORY_MS),
  );
  const byName = new Map(circuits.map((circuit) => [circuitName(circuit), circuit]));
  return {
    circuits,
    openForMs: (deployment, scope) =>
      Math.max(0, (byName.get(circuitName({ deployment, scope }))?.open_until ?? 0) - nowMs),
    load(deployment) {
      const failures = byName.get(circuitName({ deployment, scope: 'shared' }))?.failures ?? 0;
      return { health: (1 - SAMPLE_WEIGHT) ** failures, latencySeconds: 0 };
    },
    quotaLeft: (deployment) => pools.left(config, deployment),
  };
}

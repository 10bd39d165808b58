import type { Platform } from '../infra/platform.ts';
import { type CircuitId, type CircuitStore, circuitName } from './circuit-store.ts';

const READ_EVERY_MS = 30_000;

export interface Recoveries {
  /** A call that began then has succeeded. The promise, if any, is the work on the store. */
  note(id: CircuitId, beganAtMs: number): Promise<void> | undefined;
}

/** Clears the failures that other processes saw. They may be gone by now, and then nobody else would. */
export function createRecoveries(shared: CircuitStore, clock: Platform['clock']): Recoveries {
  const succeededAt = new Map<string, number>();
  let failedAt = new Map<string, number>();
  let readAtMs = Number.NEGATIVE_INFINITY;

  function clearIfWell(id: CircuitId): Promise<void> | undefined {
    const name = circuitName(id);
    const beganAtMs = succeededAt.get(name) ?? 0;
    if (beganAtMs <= (failedAt.get(name) ?? Infinity)) return undefined;
    failedAt.delete(name);
    return shared.clear(id, clock.now(), beganAtMs).then(() => undefined);
  }

  async function catchUp(): Promise<void> {
    readAtMs = clock.now();
    const troubled = (await shared.list(readAtMs)).filter(({ failures }) => failures > 0);
    failedAt = new Map(troubled.map((circuit) => [circuitName(circuit), circuit.failed_at]));
    await Promise.all(troubled.map(clearIfWell));
  }

  return {
    note(id, beganAtMs) {
      succeededAt.set(circuitName(id), beganAtMs);
      return clock.now() - readAtMs < READ_EVERY_MS ? clearIfWell(id) : catchUp();
    },
  };
}

import { errorFields } from '../base/log.ts';
import type { BreakerSettings } from '../contracts/config/route.ts';
import type { Platform } from '../infra/platform.ts';
import { type CircuitId, type CircuitState, circuitName, createCircuitStore } from './circuit-store.ts';
import { createRecoveries } from './recoveries.ts';

export type CircuitEntry = 'closed' | 'probe' | 'open';

/** What an attempt said about a circuit. `unknown` is an attempt that failed for a reason of its own. */
export type Symptom = 'success' | 'failure' | 'unknown';

export interface Observation {
  finding: Symptom;
  startedAtMs: number;
  isProbe: boolean;
  settings: BreakerSettings;
}

/**
 * Circuits are shared through DynamoDB, but a call waits for the store only for a circuit that its process has seen
 * fail. So a healthy call is not slowed, and a process learns of an open circuit from its own first failure.
 * Nothing here throws: without the store, each process goes by what it has seen.
 */
export interface Breaker {
  openForMs(id: CircuitId): number;
  /** Asked just before an attempt. `probe` is given to one caller at a time, who must then `observe`. */
  enter(id: CircuitId): Promise<CircuitEntry>;
  /** Takes effect in this process at once. The promise, if any, is the write to the store. */
  observe(id: CircuitId, observation: Observation): Promise<void> | undefined;
}

interface View {
  failures: number;
  trips: number;
  openedAtMs?: number;
  openUntilMs?: number;
  /** A probe is under way, here or elsewhere. */
  waitUntilMs?: number;
  succeededAtMs?: number;
  closedAtMs?: number;
  /** This process's writes, kept in order so that a failure cannot overtake the success after it. */
  writes?: Promise<void>;
}

/** Failures further apart than this are not "in a row", and a circuit closed for this long starts afresh. */
export const MEMORY_MS = 300_000;
const PROBE_LEASE_MS = 30_000;
const RECHECK_MS = 1000;

function cooldownMs(
  { cooldown_seconds: first, max_cooldown_seconds: longest }: BreakerSettings,
  trips: number,
): number {
  return Math.min(first * 2 ** (trips - 1), Math.max(first, longest)) * 1000;
}

export function createBreaker({ store, clock, log }: Platform): Breaker {
  const shared = createCircuitStore(store);
  const recoveries = createRecoveries(shared, clock);
  const views = new Map<string, View>();

  function viewOf(id: CircuitId): View {
    const view = views.get(circuitName(id)) ?? { failures: 0, trips: 0 };
    views.set(circuitName(id), view);
    return view;
  }

  function warn(error: unknown): void {
    log.warn('The shared circuit breaker could not be reached', errorFields(error));
  }

  function write(view: View, work: () => Promise<unknown>): Promise<void> {
    view.writes = (view.writes ?? Promise.resolve()).then(work).then(() => undefined, warn);
    return view.writes;
  }

  function adopt(view: View, { open_until, trips = 1 }: CircuitState): void {
    view.openedAtMs ??= clock.now();
    view.openUntilMs = open_until;
    view.trips = trips;
  }

  function close(view: View): void {
    if (view.openUntilMs !== undefined) view.closedAtMs = clock.now();
    Object.assign(view, { failures: 0, openedAtMs: undefined, openUntilMs: undefined, waitUntilMs: undefined });
  }

  function openForMs(id: CircuitId): number {
    const view = views.get(circuitName(id));
    if (view?.openUntilMs === undefined) return 0;
    return Math.max(0, Math.max(view.openUntilMs, view.waitUntilMs ?? 0) - clock.now());
  }

  function nextTrip(trips: number | undefined, isOpen: boolean, closedAtMs = Number.NEGATIVE_INFINITY): number {
    return isOpen || clock.now() - closedAtMs < MEMORY_MS ? (trips ?? 0) + 1 : 1;
  }

  function failed(id: CircuitId, view: View, { isProbe, settings }: Observation): Promise<void> | undefined {
    const nowMs = clock.now();
    const wasOpen = view.openUntilMs !== undefined;
    // Calls that were already under way when it opened add nothing.
    if (wasOpen && !isProbe) return undefined;
    view.failures++;
    if (isProbe || view.failures >= settings.failures) {
      view.trips = nextTrip(view.trips, wasOpen, view.closedAtMs);
      Object.assign(view, {
        openedAtMs: nowMs,
        openUntilMs: nowMs + cooldownMs(settings, view.trips),
        waitUntilMs: undefined,
      });
    }
    // A success here since the last failure anywhere shows that the streak was broken.
    const { succeededAtMs } = view;
    const streakSinceMs = Math.max(succeededAtMs ?? 0, nowMs - MEMORY_MS);
    return write(view, async () => {
      let state = await shared.addFailure(id, nowMs, streakSinceMs);
      if (!state) return;
      const { open_until: until } = state;
      if (until === undefined ? state.failures >= settings.failures : until <= nowMs) {
        const trips = nextTrip(state.trips, until !== undefined, state.closed_at);
        state = await shared.open(id, until, nowMs + cooldownMs(settings, trips), trips);
        log.warn('A circuit is open', { deployment: id.deployment, scope: id.scope, trips });
      }
      if (state?.open_until !== undefined && view.succeededAtMs === succeededAtMs) adopt(view, state);
    });
  }

  function succeeded(id: CircuitId, view: View, { isProbe, startedAtMs }: Observation): Promise<void> | undefined {
    const wasOpen = view.openUntilMs !== undefined;
    // A long stream that began before the outage says nothing about its end.
    if (wasOpen && !isProbe && startedAtMs <= (view.openedAtMs ?? 0)) return undefined;
    const nowMs = clock.now();
    view.succeededAtMs = nowMs;
    if (!wasOpen && view.failures === 0) return recoveries.note(id, startedAtMs)?.catch(warn);
    close(view);
    return write(view, () => shared.reset(id, nowMs, wasOpen));
  }

  async function enter(id: CircuitId): Promise<CircuitEntry> {
    const view = views.get(circuitName(id));
    if (view?.openUntilMs === undefined) return 'closed';
    if (openForMs(id) > 0) return 'open';
    const nowMs = clock.now();
    view.waitUntilMs = nowMs + PROBE_LEASE_MS;
    try {
      await view.writes;
      if (await shared.claimProbe(id, nowMs, view.waitUntilMs ?? nowMs)) return 'probe';
      const state = await shared.read(id);
      if (state?.open_until !== undefined) {
        adopt(view, state);
        view.waitUntilMs = nowMs + RECHECK_MS;
        return 'open';
      }
      // Unless another process has closed it since, the store never heard that it opened.
      if ((state?.closed_at ?? 0) < (view.openedAtMs ?? 0)) return 'probe';
      close(view);
      return 'closed';
    } catch (error) {
      warn(error);
      return 'probe';
    }
  }

  function observe(id: CircuitId, observation: Observation): Promise<void> | undefined {
    const view = viewOf(id);
    if (observation.finding === 'success') return succeeded(id, view, observation);
    if (observation.finding === 'failure') return failed(id, view, observation);
    if (!observation.isProbe) return undefined;
    view.waitUntilMs = undefined;
    return write(view, () => shared.releaseProbe(id));
  }

  return { openForMs, enter, observe };
}

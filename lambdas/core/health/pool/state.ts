import { hash } from 'node:crypto';
import { sum } from '../../base/sum.ts';
import { DAY_SECONDS, MINUTE_MS } from '../../base/time.ts';
import type { Abilities } from '../../contracts/config/abilities.ts';
import type { Platform } from '../../infra/platform.ts';
import { UpdateCommand } from '../../infra/store/commands.ts';
import { getAll, unlessConditionFails } from '../../infra/store/operations.ts';
import { ITEM_FORMAT_VERSION, TTL_ATTRIBUTE } from '../../infra/store/tables.ts';
import { Update } from '../../infra/store/update.ts';

/** What a server says of itself. */
export interface ServerLoad {
  running: number;
  waiting?: number;
  /** From 0 to 1. */
  cacheUse?: number;
  /** Given by a server that does not tell of its queue. */
  slots?: number;
}

/** What probes have found of one endpoint. A part that could not be read is the one from before, or is absent. */
export interface Probed {
  /** `calls` is how many the gateway had there at the time. */
  load?: ServerLoad & { atMs: number; calls: number };
  /** For each id that the configuration has on the provider. */
  models?: { atMs: number; served: Record<string, boolean>; reasoning: Record<string, Abilities['reasoning']> };
  /** Why the load could not be read last time, and why the models could not. */
  problem?: string;
  listProblem?: string;
}

/** Numbers by name. Each window has its own, so that what a dead process never took back does not count for long. */
export type Tally = Record<string, number>;

export interface PoolState {
  /** By endpoint. */
  probed: Record<string, Probed>;
  /** When a probe was last asked for. */
  askedAtMs: number;
  /** By window: the current one and the one before. */
  tallies: Map<number, Tally>;
}

export interface PoolStore {
  read(provider: string): Promise<PoolState>;
  /** True for only one of the processes that ask after a probe has come due. */
  claimProbe(provider: string, everyMs: number): Promise<boolean>;
  saveProbe(provider: string, probed: PoolState['probed'], beganAtMs: number): Promise<unknown>;
  changeTally(provider: string, window: number, change: Update): Promise<unknown>;
}

const WINDOW_MS = 5 * MINUTE_MS;
const PROBE = 'probe';

export const windowAt = (atMs: number): number => Math.floor(atMs / WINDOW_MS);

/** Short, since each call writes the item and pays for its size. */
export function tallyName(kind: 'calls' | 'leases' | 'cooling', endpoint: string, modelId = ''): string {
  return `${kind}_${hash('sha256', `${endpoint} ${modelId}`, 'base64url').slice(0, 7)}`;
}

export function tallied({ tallies }: PoolState, name: string): number[] {
  return [...tallies.values()].map((tally) => tally[name] ?? 0);
}

export function totalOf(state: PoolState, kind: 'calls' | 'leases', endpoint: string): number {
  return sum(tallied(state, tallyName(kind, endpoint)), (count) => Math.max(0, count));
}

export function createPoolStore({ store, clock }: Pick<Platform, 'store' | 'clock'>): PoolStore {
  const TableName = store.tables.cache;
  const keyOf = (provider: string, sk: string | number): { pk: string; sk: string } => ({
    pk: `pool#${provider}#${sk}`,
    sk: String(sk),
  });

  function write(provider: string, sk: string | number, change: Update): Promise<unknown> {
    change.set('v', ITEM_FORMAT_VERSION).set(TTL_ATTRIBUTE, Math.ceil(clock.now() / 1000) + DAY_SECONDS);
    const command = new UpdateCommand({ TableName, Key: keyOf(provider, sk), ...change.expressions() });
    return unlessConditionFails(store.client.send(command));
  }

  return {
    changeTally: write,

    async read(provider) {
      const windows = [windowAt(clock.now()), windowAt(clock.now()) - 1];
      const keys = [PROBE, ...windows].map((sk) => keyOf(provider, sk));
      const items = await getAll<{ sk: string; found?: string; asked_at?: number }>(store, TableName, keys);
      const item = (sk: string | number): (typeof items)[number] | undefined => items.find((one) => one.sk === `${sk}`);
      return {
        probed: JSON.parse(item(PROBE)?.found ?? '{}'),
        askedAtMs: item(PROBE)?.asked_at ?? 0,
        tallies: new Map(windows.map((window) => [window, (item(window) ?? {}) as Tally])),
      };
    },

    async claimProbe(provider, everyMs) {
      const claim = new Update().set('asked_at', clock.now()).ifAbsentOr('asked_at', '<=', clock.now() - everyMs);
      return (await write(provider, PROBE, claim)) !== undefined;
    },

    saveProbe(provider, probed, beganAtMs) {
      const change = new Update().set('found', JSON.stringify(probed)).set('began_at', beganAtMs);
      return write(provider, PROBE, change.ifAbsentOr('began_at', '<=', beganAtMs));
    },
  };
}

import { DAY_SECONDS } from '../base/time.ts';
import type { CircuitScope } from '../contracts/plan.ts';
import { GetCommand, UpdateCommand } from '../infra/store/commands.ts';
import { readPartition, unlessConditionFails } from '../infra/store/operations.ts';
import { ITEM_FORMAT_VERSION, type Store, TTL_ATTRIBUTE } from '../infra/store/tables.ts';

export interface CircuitId {
  deployment: string;
  scope: CircuitScope;
}

/** Times are epoch milliseconds. */
export interface CircuitState {
  /** In a row. */
  failures: number;
  failed_at: number;
  /** Present until a call succeeds. Once it has passed, one probe may go. */
  open_until?: number;
  probing_until?: number;
  /** How often it has opened lately. The cool-down doubles with each. */
  trips?: number;
  closed_at?: number;
}

export interface CircuitStore {
  /** Continues the streak if its last failure was at or after `streakSinceMs`, and otherwise starts a new one. */
  addFailure(id: CircuitId, nowMs: number, streakSinceMs: number): Promise<CircuitState | undefined>;
  /** Opens it, unless another process has changed `open_until` from `expected`. Returns the state either way. */
  open(id: CircuitId, expected: number | undefined, untilMs: number, trips: number): Promise<CircuitState | undefined>;
  claimProbe(id: CircuitId, nowMs: number, untilMs: number): Promise<boolean>;
  releaseProbe(id: CircuitId): Promise<unknown>;
  /** With `wasOpen` it closes the circuit. Without, it only ends a streak that has not opened it. */
  reset(id: CircuitId, nowMs: number, wasOpen: boolean): Promise<unknown>;
  /** Closes it and ends its streak, unless it has failed since a call that succeeded began. */
  clear(id: CircuitId, nowMs: number, beganAtMs: number): Promise<unknown>;
  read(id: CircuitId): Promise<CircuitState | undefined>;
  list(nowMs: number): Promise<(CircuitId & CircuitState)[]>;
}

const PARTITION = 'breaker';
const KEPT_SECONDS = 2 * DAY_SECONDS;
const CLOSE = 'SET failures = :none, closed_at = :now REMOVE open_until, probing_until';

export function circuitName({ deployment, scope }: CircuitId): string {
  return `${scope}#${deployment}`;
}

/** Each server of a pool has a circuit for each model. No deployment's key has a space in it. */
export function endpointCircuit({ key }: { key: string }, endpoint: string): CircuitId {
  return { deployment: `${key} ${endpoint}`, scope: 'shared' };
}

export const deploymentOfCircuit = (deployment: string): string => deployment.replace(/ .*/, '');

export function createCircuitStore(store: Store): CircuitStore {
  const item = (id: CircuitId): { TableName: string; Key: Record<string, string> } => ({
    TableName: store.tables.cache,
    Key: { pk: PARTITION, sk: circuitName(id) },
  });

  /** Undefined when the condition does not hold. */
  async function update(
    id: CircuitId,
    change: string,
    condition?: string,
    values?: object,
  ): Promise<CircuitState | undefined> {
    const command = new UpdateCommand({
      ...item(id),
      UpdateExpression: change,
      ConditionExpression: condition,
      ExpressionAttributeValues: values,
      ReturnValues: 'ALL_NEW',
    });
    return (await unlessConditionFails(store.client.send(command)))?.Attributes as CircuitState | undefined;
  }

  async function read(id: CircuitId): Promise<CircuitState | undefined> {
    const { Item } = await store.client.send(new GetCommand({ ...item(id), ConsistentRead: true }));
    return Item as CircuitState | undefined;
  }

  return {
    read,

    async addFailure(id, nowMs, streakSinceMs) {
      const stamp = `failed_at = :now, v = :v, ${TTL_ATTRIBUTE} = :expiry`;
      const values = {
        ':now': nowMs,
        ':v': ITEM_FORMAT_VERSION,
        ':expiry': Math.ceil(nowMs / 1000) + KEPT_SECONDS,
        ':one': 1,
        ':since': streakSinceMs,
      };
      const extend = (): Promise<CircuitState | undefined> =>
        update(id, `SET ${stamp} ADD failures :one`, 'failed_at >= :since', values);
      const noStreak = 'attribute_not_exists(failed_at) OR failed_at < :since';
      return (await extend()) ?? (await update(id, `SET ${stamp}, failures = :one`, noStreak, values)) ?? extend();
    },

    async open(id, expected, untilMs, trips) {
      const unchanged =
        expected === undefined ? 'failures > :none AND attribute_not_exists(open_until)' : 'open_until = :expected';
      const values = {
        ':until': untilMs,
        ':trips': trips,
        ...(expected === undefined ? { ':none': 0 } : { ':expected': expected }),
      };
      return (
        (await update(id, 'SET open_until = :until, trips = :trips REMOVE probing_until', unchanged, values)) ??
        read(id)
      );
    },

    async claimProbe(id, nowMs, untilMs) {
      const isDue = 'open_until <= :now AND (attribute_not_exists(probing_until) OR probing_until <= :now)';
      return (
        (await update(id, 'SET probing_until = :until', isDue, { ':now': nowMs, ':until': untilMs })) !== undefined
      );
    },

    releaseProbe: (id) => update(id, 'REMOVE probing_until', 'attribute_exists(probing_until)'),

    reset(id, nowMs, wasOpen) {
      if (!wasOpen) {
        return update(id, 'SET failures = :none', 'failures > :none AND attribute_not_exists(open_until)', {
          ':none': 0,
        });
      }
      return update(id, CLOSE, 'attribute_exists(failures)', { ':none': 0, ':now': nowMs });
    },

    async clear(id, nowMs, beganAtMs) {
      const values = { ':none': 0, ':began': beganAtMs };
      return (
        (await update(id, CLOSE, 'failed_at < :began AND attribute_exists(open_until)', {
          ...values,
          ':now': nowMs,
        })) ?? update(id, 'SET failures = :none', 'failed_at < :began', values)
      );
    },

    async list(nowMs) {
      const items = await readPartition<CircuitState & { sk: string; [TTL_ATTRIBUTE]: number }>(
        store,
        'cache',
        PARTITION,
      );
      return items
        .filter((stored) => stored[TTL_ATTRIBUTE] * 1000 > nowMs)
        .map((stored) => {
          const split = stored.sk.indexOf('#');
          return {
            ...stored,
            scope: stored.sk.slice(0, split) as CircuitScope,
            deployment: stored.sk.slice(split + 1),
          };
        });
    },
  };
}

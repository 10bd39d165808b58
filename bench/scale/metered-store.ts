import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Clock } from '../../lambdas/core/base/time.ts';
import {
  BatchGetCommand,
  GetCommand,
  type PutCommand,
  UpdateCommand,
} from '../../lambdas/core/infra/store/commands.ts';
import type { ItemKey } from '../../lambdas/core/infra/store/operations.ts';
import type { Store } from '../../lambdas/core/infra/store/tables.ts';
import { itemBytes, keyId } from '../../lambdas/core/ledger/item.ts';
import { applyUpdate, type Item } from './memory-table.ts';

type Command = GetCommand | BatchGetCommand | UpdateCommand | PutCommand;

export interface ItemLoad {
  bytes: number;
  largestBytes: number;
  /** Units by second of the simulated clock. */
  writes: Map<number, number>;
  reads: Map<number, number>;
}

export interface MeteredStore {
  store: Store;
  /** By `pk|sk`. */
  items: Map<string, ItemLoad>;
  counts: { writes: number; refusedWrites: number; reads: number };
}

/**
 * Keeps budgets and rate limits in memory, passes the rest to `real`, and counts what DynamoDB would bill: a write costs a unit for
 * each kilobyte of the item before or after it, whichever is larger, even when its condition fails. A consistent read
 * costs one for each four.
 */
export function meteredStore(real: Store, clock: Clock): MeteredStore {
  const table = new Map<string, Item>();
  const items = new Map<string, ItemLoad>();
  const counts = { writes: 0, refusedWrites: 0, reads: 0 };

  function bill(id: string, kind: 'writes' | 'reads', after?: Item): void {
    const load = items.get(id) ?? { bytes: 0, largestBytes: 0, writes: new Map(), reads: new Map() };
    items.set(id, load);
    const bytes = after ? itemBytes(after) : load.bytes;
    const units = Math.max(1, Math.ceil(Math.max(bytes, load.bytes) / (kind === 'writes' ? 1024 : 4096)));
    const second = Math.floor(clock.now() / 1000);
    load[kind].set(second, (load[kind].get(second) ?? 0) + units);
    load.bytes = bytes;
    load.largestBytes = Math.max(load.largestBytes, bytes);
    counts[kind]++;
  }

  function read(key: unknown): Item | undefined {
    const id = keyId(key as ItemKey);
    bill(id, 'reads');
    return table.get(id);
  }

  function apply(command: Command): object {
    if (command instanceof GetCommand) return { Item: read(command.input.Key) };
    if (command instanceof BatchGetCommand) {
      const keys = command.input.RequestItems?.[real.tables.ledger]?.Keys ?? [];
      return { Responses: { [real.tables.ledger]: keys.map(read).filter(Boolean) } };
    }
    const id = keyId((command instanceof UpdateCommand ? command.input.Key : command.input.Item) as ItemKey);
    if (!(command instanceof UpdateCommand && /^(budget|rate)#/.test(id))) {
      bill(id, 'writes');
      return real.client.send(command as UpdateCommand);
    }
    const after = applyUpdate(table.get(id) ?? {}, command.input);
    bill(id, 'writes', after);
    if (!after) {
      counts.refusedWrites++;
      throw Object.assign(new Error('The condition failed.'), { name: 'ConditionalCheckFailedException' });
    }
    table.set(id, after);
    return { Attributes: after };
  }

  /** Everything else that is under way gets a turn between the sending of a request and its reply. */
  async function send(command: Command): Promise<object> {
    await nextTurn();
    return apply(command);
  }

  return { store: { ...real, client: { send } as unknown as Store['client'] }, items, counts };
}

import { randomUUID } from 'node:crypto';
import { DAY_MS, MINUTE_MS } from '../../base/time.ts';
import type { Platform } from '../../infra/platform.ts';
import { DeleteCommand, GetCommand, PutCommand, UpdateCommand } from '../../infra/store/commands.ts';
import { readPartition, unlessConditionFails } from '../../infra/store/operations.ts';
import { ITEM_FORMAT_VERSION, TTL_ATTRIBUTE } from '../../infra/store/tables.ts';
import { Update } from '../../infra/store/update.ts';
import type { Batch } from './batch.ts';
import { isId } from './files.ts';

/** Lists the batches that have not ended. An owner's name has a slash, so no owner's partition is this one. */
const OPEN_PARTITION = 'batch#open';
/** Longer than the function that takes it can live. */
const LEASE_MS = 16 * MINUTE_MS;
const KEPT_MS = 90 * DAY_MS;

export type BatchName = Pick<Batch, 'owner' | 'id' | 'createdAtMs'>;

/** One process's right to work on a batch. */
export interface Lease {
  batch: Batch;
  /** Writes `batch`, and brings it word of a cancellation. Throws if the lease has gone to another process. */
  save(): Promise<void>;
  release(): Promise<void>;
}

export interface Batches {
  create(batch: Batch): Promise<void>;
  find(owner: string, id: string): Promise<Batch | undefined>;
  list(owner: string): Promise<Batch[]>;
  cancel(batch: Batch): Promise<void>;
  open(): Promise<BatchName[]>;
  /** Undefined while another process has it, and once it has ended. */
  lease(name: BatchName): Promise<Lease | undefined>;
}

type Item = Record<string, unknown>;

function batchIn({ state, cancelled_at }: Item): Batch {
  return { ...JSON.parse(String(state)), cancelledAtMs: cancelled_at };
}

export function createBatches({ store, clock }: Platform): Batches {
  const TableName = store.tables.ledger;
  const keyOf = (owner: string, id: string): Item => ({ pk: `batch#${owner}`, sk: id });
  const openKey = ({ id }: BatchName): Item => ({ pk: OPEN_PARTITION, sk: id });

  async function change({ owner, id }: BatchName, update: Update): Promise<Item> {
    const input = { TableName, Key: keyOf(owner, id), ...update.ifPresent('state').expressions() };
    return (await store.client.send(new UpdateCommand({ ...input, ReturnValues: 'ALL_NEW' }))).Attributes ?? {};
  }

  async function find(owner: string, id: string): Promise<Batch | undefined> {
    if (!isId(id)) return undefined;
    const { Item } = await store.client.send(
      new GetCommand({ TableName, Key: keyOf(owner, id), ConsistentRead: true }),
    );
    return Item && batchIn(Item);
  }

  async function close(name: BatchName): Promise<undefined> {
    await store.client.send(new DeleteCommand({ TableName, Key: openKey(name) }));
  }

  return {
    find,
    async create(batch) {
      const { owner, id, createdAtMs } = batch;
      const common = { v: ITEM_FORMAT_VERSION, [TTL_ATTRIBUTE]: Math.ceil((createdAtMs + KEPT_MS) / 1000) };
      // In this order, no batch exists that the sweeper does not know of.
      const entry = { ...openKey(batch), ...common, name: { owner, id, createdAtMs } };
      await store.client.send(new PutCommand({ TableName, Item: entry }));
      const Item = { ...keyOf(owner, id), ...common, state: JSON.stringify(batch) };
      const put = new PutCommand({ TableName, Item, ConditionExpression: 'attribute_not_exists(pk)' });
      await unlessConditionFails(store.client.send(put));
    },
    list: async (owner) => (await readPartition<Item>(store, 'ledger', `batch#${owner}`)).map(batchIn),
    async cancel(batch) {
      batch.cancelledAtMs ??= clock.now();
      await change(batch, new Update().set('cancelled_at', batch.cancelledAtMs));
    },
    open: async () =>
      (await readPartition<{ name: BatchName }>(store, 'ledger', OPEN_PARTITION)).map(({ name }) => name),

    async lease(name) {
      const [holder, nowMs] = [randomUUID(), clock.now()];
      const taking = new Update().set('holder', holder).set('leased_until', nowMs + LEASE_MS);
      const taken = await unlessConditionFails(change(name, taking.ifAtMost('leased_until', nowMs)));
      // A write that was sent twice is refused the second time, though the lease is this process's.
      const asHolder = (): Update => new Update().ifPresent('holder').ifAbsentOr('holder', '=', holder);
      const item = taken ?? (await unlessConditionFails(change(name, asHolder().set('holder', holder))));
      if (!item) {
        const wasNeverMade = nowMs > name.createdAtMs + LEASE_MS && !(await find(name.owner, name.id));
        return wasNeverMade ? close(name) : undefined;
      }
      const batch = batchIn(item);
      let isEnded = batch.step === 'ended';
      if (isEnded) return close(name);
      return {
        batch,
        async save() {
          const saved = await change(name, asHolder().set('state', JSON.stringify(batch)));
          batch.cancelledAtMs = saved.cancelled_at as number | undefined;
          isEnded = batch.step === 'ended';
        },
        async release() {
          await unlessConditionFails(change(name, asHolder().remove('leased_until').remove('holder')));
          if (isEnded) await close(name);
        },
      };
    },
  };
}

import { setTimeout as sleep } from 'node:timers/promises';
import type { QueryCommandInput } from '@aws-sdk/lib-dynamodb';
import { BatchGetCommand, QueryCommand } from './commands.ts';
import type { Store, TableName } from './tables.ts';

export function isConditionFailure(error: unknown): boolean {
  return error instanceof Error && error.name === 'ConditionalCheckFailedException';
}

/** A conditional write's result, or undefined when its condition did not hold. */
export function unlessConditionFails<Result>(write: Promise<Result>): Promise<Result | undefined> {
  return write.catch((error: unknown) => {
    if (isConditionFailure(error)) return undefined;
    throw error;
  });
}

/** Follows every page. For partitions that are known to stay small. */
export async function queryAll<Item>(store: Store, query: QueryCommandInput): Promise<Item[]> {
  const items: Item[] = [];
  let startKey: QueryCommandInput['ExclusiveStartKey'];
  do {
    const page = await store.client.send(new QueryCommand({ ...query, ExclusiveStartKey: startKey }));
    items.push(...((page.Items ?? []) as Item[]));
    startKey = page.LastEvaluatedKey;
  } while (startKey);
  return items;
}

/** Every item of one small partition, read consistently. */
export function readPartition<Item>(store: Store, table: TableName, pk: string): Promise<Item[]> {
  return queryAll(store, {
    TableName: store.tables[table],
    KeyConditionExpression: 'pk = :pk',
    ExpressionAttributeValues: { ':pk': pk },
    ConsistentRead: true,
  });
}

export interface ItemKey {
  pk: string;
  sk: string;
}

const MAX_BATCH_KEYS = 100;
const MAX_BATCH_ROUNDS = 6;

/** Reads consistently. Items that do not exist are left out, and the order is not kept. */
export async function getAll<Item>(store: Store, table: string, keys: readonly ItemKey[]): Promise<Item[]> {
  const items: Item[] = [];
  for (let start = 0; start < keys.length; start += MAX_BATCH_KEYS) {
    let wanted: object[] = keys.slice(start, start + MAX_BATCH_KEYS).map(({ pk, sk }) => ({ pk, sk }));
    for (let round = 0; wanted.length > 0; round++) {
      if (round === MAX_BATCH_ROUNDS) throw new Error('DynamoDB kept leaving keys of a batch unread.');
      if (round > 0) await sleep(10 * 2 ** round);
      const batch = await store.client.send(
        new BatchGetCommand({ RequestItems: { [table]: { Keys: wanted, ConsistentRead: true } } }),
      );
      items.push(...((batch.Responses?.[table] ?? []) as Item[]));
      wanted = batch.UnprocessedKeys?.[table]?.Keys ?? [];
    }
  }
  return items;
}

/** Whether a request was sent more than once, so that a copy may have been applied or may still be on its way. */
export function wasResent(replyOrError: unknown): boolean {
  return ((replyOrError as { $metadata?: { attempts?: number } }).$metadata?.attempts ?? 1) > 1;
}

import { GetCommand, PutCommand } from '../infra/store/commands.ts';
import { unlessConditionFails } from '../infra/store/operations.ts';
import { ITEM_FORMAT_VERSION, type Store } from '../infra/store/tables.ts';
import { createRecall } from './recall.ts';

/** A key that another gateway made does not carry its id, so an item under its SHA-256 gives that. */
export const ADOPTED_KEY_PREFIX = 'sk-';
export const ADOPTED_KEYS_PARTITION = 'key-hashes';

export async function readAdoptedId(store: Store, sha256: string): Promise<string | undefined> {
  const Key = { pk: ADOPTED_KEYS_PARTITION, sk: sha256 };
  const { Item } = await store.client.send(
    new GetCommand({ TableName: store.tables.config, Key, ConsistentRead: true }),
  );
  return Item?.id;
}

export const adoptedIds = createRecall('API keys', readAdoptedId);

/** False when it stands for another key already. */
export async function writeAdoptedId(store: Store, sha256: string, id: string): Promise<boolean> {
  const put = new PutCommand({
    TableName: store.tables.config,
    Item: { pk: ADOPTED_KEYS_PARTITION, sk: sha256, v: ITEM_FORMAT_VERSION, id },
    ConditionExpression: 'attribute_not_exists(pk) OR id = :id',
    ExpressionAttributeValues: { ':id': id },
  });
  return (await unlessConditionFails(store.client.send(put))) !== undefined;
}

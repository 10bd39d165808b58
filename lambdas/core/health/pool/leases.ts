import { hash } from 'node:crypto';
import type { Deployment } from '../../contracts/model.ts';
import type { Conversation } from '../../contracts/plan.ts';
import type { Platform } from '../../infra/platform.ts';
import { GetCommand, PutCommand } from '../../infra/store/commands.ts';
import { unlessConditionFails } from '../../infra/store/operations.ts';
import { ITEM_FORMAT_VERSION, TTL_ATTRIBUTE } from '../../infra/store/tables.ts';

export interface Lease {
  endpoint: string;
  /** The window whose tally counts it. */
  counted: number;
}

export interface Leases {
  read(key: string): Promise<Lease | undefined>;
  /** False when another call has changed the lease since it was read as `before`. */
  replace(key: string, before: Lease | undefined, after: Lease): Promise<boolean>;
}

const KEPT_SECONDS = 3600;

export function leaseKey({ key }: Conversation, deployment: Deployment): string {
  return `lease#${hash('sha256', `${key} ${deployment.key}`, 'base64url')}`;
}

export function createLeases({ store, clock }: Pick<Platform, 'store' | 'clock'>): Leases {
  const TableName = store.tables.cache;
  const nowSeconds = (): number => Math.floor(clock.now() / 1000);
  return {
    async read(pk) {
      const get = new GetCommand({ TableName, Key: { pk, sk: 'endpoint' }, ConsistentRead: true });
      const { Item } = await store.client.send(get);
      return Item && Item[TTL_ATTRIBUTE] > nowSeconds()
        ? { endpoint: Item.endpoint, counted: Item.counted }
        : undefined;
    },

    async replace(pk, before, after) {
      const put = new PutCommand({
        TableName,
        Item: { pk, sk: 'endpoint', v: ITEM_FORMAT_VERSION, ...after, [TTL_ATTRIBUTE]: nowSeconds() + KEPT_SECONDS },
        ConditionExpression: before
          ? 'endpoint = :endpoint AND counted = :counted'
          : `attribute_not_exists(pk) OR ${TTL_ATTRIBUTE} <= :now`,
        ExpressionAttributeValues: before
          ? { ':endpoint': before.endpoint, ':counted': before.counted }
          : { ':now': nowSeconds() },
      });
      return (await unlessConditionFails(store.client.send(put))) !== undefined;
    },
  };
}

import { hash } from 'node:crypto';
import { outage } from '../../../core/base/errors.ts';
import { DAY_SECONDS } from '../../../core/base/time.ts';
import type { Platform } from '../../../core/infra/platform.ts';
import { GetCommand, PutCommand } from '../../../core/infra/store/commands.ts';
import { unlessConditionFails } from '../../../core/infra/store/operations.ts';
import { ITEM_FORMAT_VERSION, TTL_ATTRIBUTE } from '../../../core/infra/store/tables.ts';
import type { Reference } from './references.ts';

const RETENTION_SECONDS = 90 * DAY_SECONDS;

/** One caller's view of who began each task and context of one agent. Both throw 503 while the store is down. */
export interface Owners {
  /** Makes it the caller's, or keeps it so for longer. False when it is someone else's. */
  claim(reference: Reference): Promise<boolean>;
  owns(reference: Reference): Promise<boolean>;
}

function unavailable(cause: unknown): never {
  throw outage('The gateway cannot tell whose task this is.', cause);
}

export function ownersFor({ store, clock }: Pick<Platform, 'store' | 'clock'>, agent: string, owner: string): Owners {
  const TableName = store.tables.cache;
  const nowSeconds = (): number => Math.floor(clock.now() / 1000);
  const keyOf = ({ kind, id }: Reference): Record<string, string> => ({
    pk: `a2a#${agent}#${hash('sha256', id, 'base64url')}`,
    sk: kind,
  });

  return {
    claim(reference) {
      const put = new PutCommand({
        TableName,
        Item: { ...keyOf(reference), v: ITEM_FORMAT_VERSION, owner, [TTL_ATTRIBUTE]: nowSeconds() + RETENTION_SECONDS },
        ConditionExpression: `attribute_not_exists(pk) OR #owner = :owner OR ${TTL_ATTRIBUTE} <= :now`,
        ExpressionAttributeNames: { '#owner': 'owner' },
        ExpressionAttributeValues: { ':owner': owner, ':now': nowSeconds() },
      });
      return unlessConditionFails(store.client.send(put)).then(Boolean, unavailable);
    },
    async owns(reference) {
      const get = new GetCommand({ TableName, Key: keyOf(reference), ConsistentRead: true });
      const { Item } = await store.client.send(get).catch(unavailable);
      return Item?.owner === owner && Item[TTL_ATTRIBUTE] > nowSeconds();
    },
  };
}

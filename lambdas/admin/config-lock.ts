import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { GatewayError } from '../core/base/errors.ts';
import type { Config } from '../core/contracts/config/config.ts';
import type { Platform } from '../core/infra/platform.ts';
import { DeleteCommand, PutCommand } from '../core/infra/store/commands.ts';
import { unlessConditionFails } from '../core/infra/store/operations.ts';
import { ITEM_FORMAT_VERSION } from '../core/infra/store/tables.ts';

export const LOCK_PARTITION = 'config-lock';

/** Outlasts a read, a check and a write at their slowest, and ends in time for a waiting request to be served. */
const LEASE_MS = 20_000;
const PATIENCE_MS = LEASE_MS + 1000;

/**
 * Runs `work` while no other admin request of this region changes the configuration, and gives it the configuration
 * as it then is. Two changes that are each sound, such as removing a guardrail and giving it to a team, can be unsound together.
 */
export async function exclusively<Result>(
  { store, config }: Platform,
  work: (latest: Config) => Promise<Result>,
): Promise<Result> {
  const TableName = store.tables.config;
  const Key = { pk: LOCK_PARTITION, sk: store.region };
  const holder = randomUUID();
  const take = (): Promise<unknown> =>
    store.client.send(
      new PutCommand({
        TableName,
        Item: { ...Key, v: ITEM_FORMAT_VERSION, holder, until_ms: Date.now() + LEASE_MS },
        ConditionExpression: 'attribute_not_exists(pk) OR until_ms < :now OR holder = :holder',
        ExpressionAttributeValues: { ':now': Date.now(), ':holder': holder },
      }),
    );
  try {
    const giveUpAtMs = Date.now() + PATIENCE_MS;
    for (let tries = 1; !(await unlessConditionFails(take())); tries++) {
      if (Date.now() > giveUpAtMs)
        throw new GatewayError('conflict', 'Many changes are being made at once. Try again.');
      await sleep(Math.random() * Math.min(20 * tries, 400));
    }
    return await work(await config.fresh());
  } finally {
    const own = { ConditionExpression: 'holder = :holder', ExpressionAttributeValues: { ':holder': holder } };
    // If this fails, the lease runs out.
    await store.client.send(new DeleteCommand({ TableName, Key, ...own })).catch(() => undefined);
  }
}

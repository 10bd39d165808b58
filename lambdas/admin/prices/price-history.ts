import { errorFields } from '../../core/base/log.ts';
import { isoTime } from '../../core/base/time.ts';
import type { Pricing } from '../../core/contracts/config/pricing.ts';
import type { Platform } from '../../core/infra/platform.ts';
import { PutCommand, QueryCommand } from '../../core/infra/store/commands.ts';
import { ITEM_FORMAT_VERSION } from '../../core/infra/store/tables.ts';
import type { PriceChange } from '../replies/pricing.ts';
import type { AdminRequest } from '../route.ts';

interface PriceState {
  pricing: Pricing | undefined;
  price_version: string;
}

const HISTORY_SHOWN = 100;

const partitionOf = (id: string): string => `price-history#${id}`;

/** The latest changes first. */
export async function readPriceHistory({ store }: Platform, id: string): Promise<PriceChange[]> {
  const { Items = [] } = await store.client.send(
    new QueryCommand({
      TableName: store.tables.config,
      KeyConditionExpression: 'pk = :pk',
      ExpressionAttributeValues: { ':pk': partitionOf(id) },
      ScanIndexForward: false,
      ConsistentRead: true,
      Limit: HISTORY_SHOWN,
    }),
  );
  return Items.map(({ change }) => ({ id, ...JSON.parse(change) }));
}

/** The price has been changed by now, and its audit row has the same facts, so a failure here is only logged. */
export async function notePriceChange(
  { store, clock, log }: Platform,
  request: AdminRequest,
  id: string,
  before?: PriceState,
  after?: PriceState,
): Promise<void> {
  const changed_at = isoTime(clock.now());
  const change = {
    changed_at,
    actor: request.actor.id,
    price_version: after?.price_version ?? null,
    before: before?.pricing ?? null,
    after: after?.pricing ?? null,
  };
  const Item = {
    pk: partitionOf(id),
    sk: `${changed_at}#${request.requestId}`,
    v: ITEM_FORMAT_VERSION,
    change: JSON.stringify(change),
  };
  await store.client.send(new PutCommand({ TableName: store.tables.config, Item })).catch((error: unknown) => {
    log.error('A price change was left out of its history', { request_id: request.requestId, ...errorFields(error) });
  });
}

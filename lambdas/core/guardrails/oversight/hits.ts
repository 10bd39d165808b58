import { randomInt } from 'node:crypto';
import { DAY_SECONDS, dayOf } from '../../base/time.ts';
import type { GuardrailProfile } from '../../contracts/config/guardrail.ts';
import type { Source } from '../../contracts/lens.ts';
import type { Platform } from '../../infra/platform.ts';
import { PutCommand, UpdateCommand } from '../../infra/store/commands.ts';
import { unlessConditionFails } from '../../infra/store/operations.ts';
import { ITEM_FORMAT_VERSION, TTL_ATTRIBUTE } from '../../infra/store/tables.ts';
import type { Finding } from '../scan/verdict.ts';

export const HIT_RETENTION_DAYS = 90;
/** A day's counter is spread over this many partitions, since one item takes 1,000 writes a second. */
export const TALLY_SHARDS = 4;

/** One call in which a profile found something. It never holds text of the call. */
export interface Hit {
  /** The time and the request's id, so that ids sort by time. */
  id: string;
  at: string;
  request_id: string;
  team: string;
  use_case?: string;
  mode: GuardrailProfile['mode'];
  findings: (Finding & { source: Source })[];
  /** Absent until an admin has reviewed it. */
  false_positive?: boolean;
  reviewed_by?: string;
  note?: string;
}

export interface Tally {
  calls: number;
  errors: number;
}

export function hitPartition(profile: string): string {
  return `guardrail#hits#${profile}`;
}

export function tallyPartition(profile: string, shard: number): string {
  return `guardrail#days#${profile}#${shard}`;
}

export function expiry(nowMs: number): number {
  return Math.floor(nowMs / 1000) + HIT_RETENTION_DAYS * DAY_SECONDS;
}

export async function writeHit({ store, clock }: Platform, profile: string, { id, ...hit }: Hit): Promise<void> {
  const Item = {
    pk: hitPartition(profile),
    sk: id,
    v: ITEM_FORMAT_VERSION,
    ...hit,
    [TTL_ATTRIBUTE]: expiry(clock.now()),
  };
  // A job that runs twice must not undo a review.
  const put = new PutCommand({ TableName: store.tables.ledger, Item, ConditionExpression: 'attribute_not_exists(pk)' });
  await unlessConditionFails(store.client.send(put));
}

export async function countScreenedCall({ store, clock }: Platform, profile: string, failed: boolean): Promise<void> {
  const nowMs = clock.now();
  await store.client.send(
    new UpdateCommand({
      TableName: store.tables.ledger,
      Key: { pk: tallyPartition(profile, randomInt(TALLY_SHARDS)), sk: dayOf(nowMs) },
      UpdateExpression: `ADD calls :one, errors :errors SET v = :v, ${TTL_ATTRIBUTE} = :expiry`,
      ExpressionAttributeValues: {
        ':one': 1,
        ':errors': Number(failed),
        ':v': ITEM_FORMAT_VERSION,
        ':expiry': expiry(nowMs),
      },
    }),
  );
}

import { dayOf } from '../../base/time.ts';
import type { Platform } from '../../infra/platform.ts';
import { UpdateCommand } from '../../infra/store/commands.ts';
import { readPartition } from '../../infra/store/operations.ts';
import { ITEM_FORMAT_VERSION, TTL_ATTRIBUTE } from '../../infra/store/tables.ts';
import { Update } from '../../infra/store/update.ts';
import { expiry, TALLY_SHARDS, tallyPartition } from './hits.ts';

const startPartition = (profile: string): string => `guardrail#start#${profile}`;

/** Before a profile is made: what an earlier one of that name found says nothing of whether this one is ready. */
export async function startAfresh({ store, clock }: Platform, profile: string): Promise<void> {
  const nowMs = clock.now();
  function write(pk: string, sk: string, update: Update): Promise<unknown> {
    const expressions = update.set('v', ITEM_FORMAT_VERSION).set(TTL_ATTRIBUTE, expiry(nowMs)).expressions();
    return store.client.send(new UpdateCommand({ TableName: store.tables.ledger, Key: { pk, sk }, ...expressions }));
  }
  // Calls are counted by the day, so today's count cannot be cut at a time.
  const tallies = Array.from({ length: TALLY_SHARDS }, (_, shard) =>
    write(tallyPartition(profile, shard), dayOf(nowMs), new Update().set('calls', 0).set('errors', 0)),
  );
  await Promise.all([...tallies, write(startPartition(profile), 'latest', new Update().set('since', nowMs))]);
}

/** The later of `fromMs` and the time at which the profile was made. */
export async function countsSince({ store }: Platform, profile: string, fromMs: number): Promise<number> {
  const [start] = await readPartition<{ since: number }>(store, 'ledger', startPartition(profile));
  return Math.max(fromMs, start?.since ?? 0);
}

import { outage } from '../core/base/errors.ts';
import type { Platform } from '../core/infra/platform.ts';
import { GetCommand } from '../core/infra/store/commands.ts';

export const READINESS_PATH = '/health';
/** No item has this key. */
export const PROBED_KEY = 'health';

/** The route takes no credential, so its callers must not decide how often the ledger is read. */
const REMEMBERED_MS = 5000;

/** Throws unless this region has what every call needs: its configuration, and a ledger to hold money in. */
export function createReadinessCheck({ config, store, clock }: Platform): () => Promise<void> {
  let last: { untilMs: number; outcome: Promise<void> } | undefined;

  async function probe(): Promise<void> {
    await config.current();
    const read = new GetCommand({ TableName: store.tables.ledger, Key: { pk: PROBED_KEY, sk: PROBED_KEY } });
    await store.client.send(read).catch((cause: unknown) => {
      throw outage('The gateway cannot reach its ledger.', cause);
    });
  }

  return () => {
    if (!last || clock.now() >= last.untilMs) last = { untilMs: clock.now() + REMEMBERED_MS, outcome: probe() };
    return last.outcome;
  };
}

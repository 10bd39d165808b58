import type { GetCommandOutput } from '@aws-sdk/lib-dynamodb';
import { GetCommand } from '../lambdas/core/infra/store/commands.ts';
import type { Store, StoreClient, Turnstile } from '../lambdas/core/infra/store/tables.ts';

/*
 * A Lambda instance serves one call at a time, and meets neither of these. `gatehouse serve` takes hundreds at once,
 * which would otherwise all race for the same money and time each other out.
 */

const WIDTH = 16;
/** Work that hangs gives up its place, so that an outage does not keep the whole queue waiting for each timeout. */
const PLACE_MS = 1000;

function createTurnstile(): Turnstile {
  const waiting: (() => void)[] = [];
  let running = 0;

  return async (work) => {
    const mustWait = running >= WIDTH;
    if (mustWait) await new Promise<void>((resolve) => waiting.push(resolve));
    else running++;
    let hasLeft = false;
    const leave = (): void => {
      if (hasLeft) return;
      hasLeft = true;
      clearTimeout(timer);
      const next = waiting.shift();
      if (next) next();
      else running--;
    };
    const timer = setTimeout(leave, PLACE_MS);
    try {
      return await work(mustWait);
    } finally {
      leave();
    }
  };
}

/** All who ask while a read is under way share the next one, so nobody gets an answer from before they asked. */
function createSharedReads<Result>(): (id: string, read: () => Promise<Result>) => Promise<Result> {
  const reads = new Map<string, { current: Promise<Result>; next?: Promise<Result> }>();

  function start(id: string, read: () => Promise<Result>): Promise<Result> {
    const current = read().finally(() => {
      if (!reads.get(id)?.next) reads.delete(id);
    });
    reads.set(id, { current });
    return current;
  }

  return (id, read) => {
    const underWay = reads.get(id);
    if (!underWay) return start(id, read);
    const again = (): Promise<Result> => start(id, read);
    underWay.next ??= underWay.current.then(again, again);
    return underWay.next;
  };
}

export function forCrowds(store: Store): Store {
  const { client, tables } = store;
  const shared = createSharedReads<GetCommandOutput>();
  const send = (command: Parameters<StoreClient['send']>[0]): Promise<unknown> =>
    command instanceof GetCommand && command.input.TableName === tables.ledger
      ? shared(JSON.stringify(command.input), () => client.send(command))
      : client.send(command);
  return { ...store, client: { ...client, send: send as StoreClient['send'] }, turnstile: createTurnstile() };
}

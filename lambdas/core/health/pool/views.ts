import { errorFields } from '../../base/log.ts';
import type { Call } from '../../contracts/call.ts';
import type { Provider } from '../../contracts/config/provider.ts';
import { RELIST_MS } from '../../contracts/plan.ts';
import type { Platform } from '../../infra/platform.ts';
import { Update } from '../../infra/store/update.ts';
import { probeEveryMs } from './standing.ts';
import { createPoolStore, type PoolState, windowAt } from './state.ts';

/** One process's view of what all share about a pool. Nothing here throws: without the store it goes by its own calls. */
export interface PoolView {
  readonly state: PoolState;
  /** These take effect here at once. A call waits for the store only after its reply. */
  add(call: Call, name: string, amount: number, window: number): void;
  set(name: string, value: number): Promise<unknown>;
  askForProbe(call: Call, provider: Provider): void;
}

const FRESH_MS = 1000;

function createView(platform: Platform, provider: string): () => Promise<PoolView> {
  const { clock, log, jobs } = platform;
  const shared = createPoolStore(platform);
  const warn = (error: unknown): void =>
    log.warn("A pool's shared state could not be reached", { provider, ...errorFields(error) });
  let state: PoolState = { probed: {}, askedAtMs: 0, tallies: new Map() };
  let readAtMs = Number.NEGATIVE_INFINITY;
  let reading: Promise<void> | undefined;

  function finishAfterReply(call: Call, work: Promise<unknown>): void {
    const done = work.catch(warn);
    call.afterReply(() => done);
  }

  async function change(window: number, name: string, to: (value: number) => number, update: Update): Promise<void> {
    if (window < windowAt(clock.now()) - 1) return;
    const tally = state.tallies.get(window) ?? {};
    state.tallies.set(window, { ...tally, [name]: to(tally[name] ?? 0) });
    await shared.changeTally(provider, window, update);
  }

  async function probeIfFirst(everyMs: number): Promise<void> {
    if (await shared.claimProbe(provider, everyMs)) await jobs.submit('probe', { provider }, { sensitive: false });
  }

  async function refresh(): Promise<void> {
    state = (await shared.read(provider).catch(warn)) ?? state;
    for (const window of state.tallies.keys()) if (window < windowAt(clock.now()) - 1) state.tallies.delete(window);
    readAtMs = clock.now();
    reading = undefined;
  }

  const view: PoolView = {
    get state() {
      return state;
    },
    add: (call, name, amount, window) =>
      finishAfterReply(
        call,
        change(window, name, (count) => count + amount, new Update().add(name, amount)),
      ),
    set: (name, value) => change(windowAt(clock.now()), name, () => value, new Update().set(name, value)).catch(warn),
    askForProbe(call, settings) {
      const everyMs = settings.probe ? probeEveryMs(settings) : RELIST_MS;
      if (clock.now() - state.askedAtMs < everyMs) return;
      state.askedAtMs = clock.now();
      finishAfterReply(call, probeIfFirst(everyMs));
    },
  };

  return async () => {
    if (clock.now() - readAtMs >= FRESH_MS) reading ??= refresh();
    await reading;
    return view;
  };
}

export function createPoolViews(platform: Platform): (provider: string) => Promise<PoolView> {
  const views = new Map<string, () => Promise<PoolView>>();
  return (provider) => {
    const view = views.get(provider) ?? createView(platform, provider);
    views.set(provider, view);
    return view();
  };
}

import { inParallel } from '../../lambdas/core/base/in-parallel.ts';
import { DAY_MS, isoTime } from '../../lambdas/core/base/time.ts';
import { createConfigSource } from '../../lambdas/core/config/config-source.ts';
import { INVOKE_SCOPE } from '../../lambdas/core/contracts/caller.ts';
import { budgetSchema } from '../../lambdas/core/contracts/config/budget.ts';
import { generateKey, writeNewKey } from '../../lambdas/core/identity/api-keys.ts';
import { noteSignIn, setPersonalLimits } from '../../lambdas/core/identity/people.ts';
import { createSession, newSecret, newSessionId } from '../../lambdas/core/identity/sessions.ts';
import type { Platform } from '../../lambdas/core/infra/platform.ts';
import type { StoreClient } from '../../lambdas/core/infra/store/tables.ts';
import { parseConfig } from '../../lambdas/core/wiring/config-file.ts';
import { issueTokens } from '../../lambdas/tools/sign-in/session-tokens.ts';
import { listen } from '../../local/listen.ts';
import { startRuntime } from '../../local/runtime.ts';
import { startSimulator } from '../../local/simulator/index.ts';
import { startStandIns } from '../../local/stand-ins/index.ts';
import { terminalLog } from '../../local/terminal.ts';
import { functionVariables } from '../../local/variables.ts';
import { chatBody, timeCall } from '../speed/timing.ts';
import type { Reads } from './config-reads.ts';

type Kind = 'session' | 'key';

export interface Company {
  size: number;
  /** What an instance reads from the configuration table for one person's calls. */
  reads(kind: Kind): Promise<{ first: Reads; later: Reads; configBytes: number }>;
  /** The milliseconds that a call takes. The same five people make them, at any size. */
  time(kind: Kind, turn: number): Promise<number>;
}

const DOCUMENT = {
  version: 1,
  region: 'us-east-1',
  settings: { config_cache_seconds: 3600 },
  teams: { all: { limits: { rpm: 1e8, tpm: 1e12, daily_tokens: 1e13 }, monthly_budget_usd: 1_000_000 } },
  people: { groups: { staff: 'all' } },
  budgets: { 'per-person': { scope: 'user', limit_usd: 20, period: 'daily' } },
};

/** A person with a session, a limit of their own, and a key that has a budget. */
async function enrol(platform: Platform, index: number): Promise<Record<Kind, string>> {
  const { store } = platform;
  const [user, team, created_at] = [`person-${1e4 + index}@example.com`, 'all', isoTime(Date.now())];
  await noteSignIn(store, user, ['staff'], Date.now());
  await setPersonalLimits(store, user, { 'per-person': { limit_usd: 50 } });
  const [scopes, ends_at] = [[INVOKE_SCOPE], isoTime(Date.now() + DAY_MS)];
  const session = { id: newSessionId(user), user, team, scopes, device: 'laptop', created_at, ends_at };
  await createSession(store, session);
  const tokens = await issueTokens(platform, { session }, { family: newSecret(), generation: 0, scopes });
  const { id, key, hash } = generateKey(team);
  const budget = budgetSchema.parse({ scope: 'key', team, key: id, limit_usd: 100 });
  await writeNewKey(store, { id, team, hash, user, budget, created_at, created_by: 'bench' });
  return { session: (tokens as { access_token: string }).access_token, key };
}

/** One team of `size` people behind a gateway in this process. */
export async function startCompany(size: number, started: AsyncDisposableStack): Promise<Company> {
  const own = <Part extends { close(): Promise<void> }>(part: Part): Part => started.adopt(part, () => part.close());
  const standIns = own(await startStandIns({ region: DOCUMENT.region, variables: {} }));
  const simulator = own(await startSimulator({ keepRequests: 0 }));
  const [inference, admin] = [own(await listen(0, 'a port')), own(await listen(0, 'a port'))];
  const { platform, idle } = await startRuntime({
    ...{ document: parseConfig(DOCUMENT), inference, admin, standIns, log: terminalLog },
    variables: functionVariables({}, standIns.variables, simulator.variables),
    metrics: { call: () => undefined, count: () => undefined },
  });
  const { client, tables } = platform.store;
  started.defer(idle);
  const people: Record<Kind, string>[] = [];
  await inParallel([...Array(size).keys()], 8, async (index) => people.push(await enrol(platform, index)) > 0);

  const send = client.send.bind(client);
  async function counting(work: () => Promise<unknown>): Promise<Reads> {
    const reads = { requests: 0, bytes: 0 };
    client.send = (async (command) => {
      const { $metadata, ...reply } = (await send(command)) as { $metadata: object };
      if (JSON.stringify(command.input).includes(tables.config)) {
        reads.requests++;
        reads.bytes += JSON.stringify(reply).length;
      }
      return { $metadata, ...reply };
    }) as StoreClient['send'];
    await work();
    client.send = send;
    return reads;
  }

  async function time(kind: Kind, turn: number): Promise<number> {
    const headers = { authorization: `Bearer ${people[turn % 5]?.[kind]}` };
    const elapsedMs = await timeCall({ url: `${inference.url}/v1/chat/completions`, headers }, chatBody(200));
    await idle();
    return elapsedMs;
  }

  return {
    size,
    time,
    async reads(kind) {
      const { file } = await platform.config.fresh();
      const config = await counting(() => createConfigSource(file, platform).fresh());
      // Each kind has a person of its own, whom the instance has not seen.
      const call = (): Promise<number> => time(kind, kind === 'key' ? 1 : 0);
      return { first: await counting(call), later: await counting(call), configBytes: config.bytes };
    },
  };
}

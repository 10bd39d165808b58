import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { seededRandom } from '../../bench/scale/simulation.ts';
import { createBatches } from '../../lambdas/core/operations/batch/batches.ts';
import { startSimulator } from '../../local/simulator/index.ts';
import { HOUR } from '../metering/support.ts';
import { skippableClock } from '../support/clock.ts';
import { startGateway, type TestGateway } from '../support/gateway.ts';
import { signedIn } from '../support/people.ts';
import { checkBooks, distinctRows, spreadBudget } from './books.ts';
import { KINDS, MIXED, type MixedCall, mixedCall, PEOPLE, sendMixed, tracedRequests } from './mix.ts';
import { type Outage, outagesOf } from './outages.ts';
import { startShops } from './shops.ts';
import { startWorker, type Worker } from './workers.ts';
import { ADDRESS, budgetsFor, greedyReply, numberOf, pick, scriptProviders, TEAMS, WORKLOAD } from './workload.ts';

/** The full run goes on until that many calls have been served. */
const FULL = {
  calls: 10_000,
  processes: 3,
  clients: 20,
  rounds: 2,
  kills: 24,
  outageMs: 3500,
  periodSeconds: 20,
  limitUsd: 14,
};
const SHORT = {
  calls: 120,
  processes: 2,
  clients: 6,
  rounds: 1,
  kills: 1,
  outageMs: 100,
  periodSeconds: 3600,
  limitUsd: 4,
};
const size = import.meta.env.MODE === 'full' ? FULL : SHORT;
const SEED = Number(process.env.FAULTS_SEED ?? 1);
/** What a function gets here in place of 15 minutes. A client that waits for twice as long counts as hung. */
const FUNCTION_MS = 50_000;

const random = seededRandom(SEED);
const shops = await startShops(random);
const config = {
  ...WORKLOAD,
  ...shops.config,
  models: { ...WORKLOAD.models, ...MIXED.models },
  people: MIXED.people,
  settings: {
    budget_wait_seconds: 0.5,
    provider_timeout_seconds: 2,
    stream_idle_seconds: 2,
    breaker: { cooldown_seconds: 0.1, max_cooldown_seconds: 1 },
  },
  budgets: {
    ...budgetsFor(size.periodSeconds, size.limitUsd),
    personal: { scope: 'user', limit_usd: size.limitUsd / 16, period: `${size.periodSeconds}s` },
    wide: { scope: 'org', limit_usd: 5000, period: '3600s' },
  },
};
const clock = skippableClock();
const simulator = await startSimulator({
  keepRequests: Infinity,
  objects: {
    list: (prefix) => gw.standIns.objects.list(prefix),
    read: (uri) => gw.standIns.objects.read(uri),
    write: (uri, text) => gw.standIns.objects.write(uri, text),
  },
  guardrails: async () => (await gw.platform.config.current()).guardrails,
});
simulator.batches.minRecords = MIXED.models.bulk.abilities.min_batch_lines;
const everyWorker: Worker[] = [];
const serving = new Set<Worker>();
/** By status, or `killed` or `hung`, or `cut` by a process that is alive. */
const outcomes: Record<string, number> = {};
const struck = new Set<string>();
const outages = outagesOf(simulator);
let gw: TestGateway;
let rows: any[];
/** By number. */
const calls: MixedCall[] = [];
/** By the name of a team or a person. */
const tokens = new Map<string, string>();
const everyToken: string[] = [];
let signedInAtMs = 0;

function nextCall(kind?: string) {
  calls.push(mixedCall(random, calls.length, kind));
  return calls.at(-1)!;
}

/** Each team has people of its own, since a sign-in decides a person's groups. */
const nameOf = ({ team, person }: Pick<MixedCall, 'team' | 'person'>) => (person ? `${person}.${team}` : null);

/** Tokens last an hour, which a full run on a slow machine may outlast. */
async function signIn() {
  if (Date.now() < signedInAtMs + HOUR / 2) return;
  signedInAtMs = Date.now();
  for (const team of TEAMS) {
    tokens.set(team, await gw.fetchToken(gw.profile.teams[team]));
    for (const name of PEOPLE.map((person) => nameOf({ team, person })!))
      tokens.set(name, (await signedIn(gw, name, [team])).token);
  }
  everyToken.push(...tokens.values());
}

async function addWorker() {
  const worker = await startWorker(gw, config, { remainingMs: FUNCTION_MS });
  everyWorker.push(worker);
  serving.add(worker);
}

async function callOnce(worker: Worker, call: MixedCall) {
  const signal = AbortSignal.timeout(2 * FUNCTION_MS);
  const lost = () => (signal.aborted ? 'hung' : worker.wasKilled() ? 'killed' : 'cut');
  const token = tokens.get(nameOf(call) ?? call.team)!;
  const outcome = await sendMixed(worker.url, token, call, signal).catch(lost);
  outcomes[outcome] = (outcomes[outcome] ?? 0) + 1;
  // As a client would. Calls that fail at once would otherwise use up the whole run.
  if (outcome === 503) await sleep(size.outageMs / 4);
}

async function replace(worker: Worker) {
  serving.delete(worker);
  await worker.kill();
  await addWorker();
}

/** One kill is sure to catch a call that the provider has taken. The others fall where they may. */
async function killDuringCall() {
  const [worker] = serving;
  const bait = nextCall('usual');
  const body = { model: 'house', max_tokens: 50, messages: [{ role: 'user', content: 'canary0x' }] };
  const provider = simulator.script({ reply: greedyReply, stall: {}, when: (request) => numberOf(request) === 0 });
  const call = callOnce(worker!, Object.assign(bait, { team: 'plain', path: '/v1/chat/completions', body }));
  await Promise.race([provider.reached(), call]);
  await replace(worker!);
  await call;
}

/** The short run is too short to leave it to chance that each kind is served. */
async function oneOfEachKind() {
  const [worker] = serving;
  await Promise.all(
    Object.keys(KINDS).map((kind) =>
      callOnce(worker!, Object.assign(nextCall(kind), { team: 'plain', person: PEOPLE[0], hangsUp: false })),
    ),
  );
  await gw.idle();
  await gw.runJob({ job: 'sweep' });
  await gw.idle();
}

/** Each sweep gives the open batches a turn. An hour ends the leases and the holds that an outage left behind. */
async function sweepUntilDone() {
  for (let [turns, isDone] = [0, false]; !isDone; turns++) {
    expect(turns, 'sweeps until every batch had ended').toBeLessThan(10);
    await gw.idle();
    isDone = (await createBatches(gw.platform).open()).length === 0;
    clock.skip(HOUR);
    await gw.runJob({ job: 'sweep' });
  }
}

/** Runs `share` of the calls: the first under the outages, until those have struck and lasted, and the rest without. */
async function episode(share: number, during: Outage[], kills: boolean) {
  await signIn();
  const active = during.map((outage) => outage.begin(gw.standIns.faults));
  if (during.some(({ needsColdStart }) => needsColdStart)) await pick(random, [...serving]).forget();
  const done = () => (size === FULL ? (outcomes[200] ?? 0) : calls.length);
  const last = done() + share;
  let isOver = false;
  const clients = Array.from({ length: size.clients }, async () => {
    while (done() < last || !isOver) {
      await callOnce(pick(random, [...serving]), nextCall());
      if (!isOver) await sleep(size.outageMs / 10);
    }
  });
  const killing = kills && sleep(random() * 2 * size.outageMs).then(() => replace(pick(random, [...serving])));
  await sleep(size.outageMs);
  // Of two outages, one may keep every call from reaching the other.
  const leastHits = during.length === 1 ? during[0]!.leastHits : 0;
  for (const since = Date.now(); active[0]!.hits() < leastHits && Date.now() - since < FUNCTION_MS; ) await sleep(20);
  if (active[0]!.hits() > 0) struck.add(during[0]!.name);
  for (const outage of active) outage.end();
  isOver = true;
  await Promise.all([...clients, killing, size === FULL && gw.runJob({ job: 'sweep' }).catch(() => undefined)]);
}

/** The calls of each kind that were answered and paid for, and those of people. */
function paidByKind() {
  const kinds = distinctRows(rows)
    .filter(({ status, cost_usd, guardrail_cost_usd }) => status === 'ok' && cost_usd > guardrail_cost_usd)
    .flatMap((row) => {
      const inBatch = row.api === 'batch' ? 'batch job' : 'batch of ordinary calls';
      return [row.model === 'bulk' ? inBatch : callOf(row)?.kind, row.user_id && 'person'];
    });
  return Object.fromEntries(
    [...Object.keys(KINDS), 'person'].map((kind) => [kind, kinds.filter((each) => each === kind).length]),
  );
}

const callOf = (row: any) => calls[Number(row.correlation_id?.slice(1))];

beforeAll(
  async () => {
    gw = await startGateway({
      config,
      clock,
      variables: { ...simulator.variables, AWS_ENDPOINT_URL_BEDROCK: simulator.url },
    });
    await Promise.all([signIn(), ...Array.from({ length: size.processes }, addWorker)]);
    await spreadBudget(gw, 'wide');
    await killDuringCall();
    await oneOfEachKind();
    scriptProviders(simulator, random, 0.01);
    shops.faults.share = 0.05;
    const flakyBucket = gw.standIns.faults.add({ service: 's3', effect: 'fail', body: () => random() < 0.05 });

    const order = Array.from({ length: size.rounds }, () =>
      outages.map((outage) => ({ outage, rank: random() })).sort((a, b) => a.rank - b.rank),
    ).flat();
    for (const [n, { outage }] of order.entries()) {
      // From the second round on two services are out at once, and one of them is a store.
      const stores = outages.filter(
        ({ name }) => /^(DynamoDB|Firehose)/.test(name) && name.split(' ')[0] !== outage.name.split(' ')[0],
      );
      const during = n < outages.length ? [outage] : [outage, pick(random, stores)];
      const kills = everyWorker.length - size.processes < 1 + ((size.kills - 1) * (n + 1)) / order.length - 0.5;
      await episode(
        Math.ceil((size.calls - (size === FULL ? (outcomes[200] ?? 0) : calls.length)) / (order.length - n)),
        during,
        kills,
      );
      if (size === FULL)
        console.log(
          `${calls.length} calls, ${outcomes[200]} served, after ${during.map(({ name }) => name).join(' and ')}`,
        );
    }

    await Promise.all([...serving].map((worker) => worker.drain()));
    flakyBucket.remove();
    await sweepUntilDone();
    rows = await gw.auditRows();
    if (size === SHORT) return;
    const statuses = Object.entries(
      Object.groupBy(distinctRows(rows), ({ status, error_code }) => error_code ?? status),
    ).map(([status, same]) => [status, same!.length]);
    const kills = everyWorker.length - size.processes;
    console.log(
      JSON.stringify({
        seed: SEED,
        sent: calls.length,
        paidFor: paidByKind(),
        kills,
        outcomes,
        providerCalls: simulator.requests.length,
        rows: Object.fromEntries(statuses),
      }),
    );
  },
  size.calls * 600 + 300_000,
);

afterAll(async () => {
  await Promise.all(everyWorker.map((worker) => worker.kill()));
  await gw.close();
  await Promise.all([simulator.close(), shops.close()]);
});

it('met every outage and a kill, and still served calls', () => {
  expect([...struck].toSorted()).toEqual(outages.map(({ name }) => name).toSorted());
  expect(rows.find(({ correlation_id }) => correlation_id === 'c0')).toMatchObject({
    status: 'abandoned',
    model: 'house',
  });
  expect(outcomes[200]).toBeGreaterThanOrEqual(size === FULL ? size.calls : size.calls / 10);
});

it('served calls of every kind, and put each down to its team and its person', () => {
  expect(Object.entries(paidByKind()).filter(([, count]) => count < (size === FULL ? 25 : 1))).toEqual([]);
  expect(
    rows.filter(
      (row) =>
        row.cost_usd > 0 && callOf(row) && (row.team !== callOf(row)!.team || row.user_id !== nameOf(callOf(row)!)),
    ),
  ).toEqual([]);
});

it('overspends no budget, audits every provider call and leaves no hold', async () => {
  await checkBooks(gw, [...tracedRequests(simulator, calls), ...shops.sales], rows);
});

it('leaves no client hanging, and fails in no way that it did not expect', () => {
  expect(Object.keys(outcomes).filter((outcome) => ['hung', 'cut', '500'].includes(outcome))).toEqual([]);
  const lines = [
    ...everyWorker.flatMap((worker) => worker.output().split('\n')),
    ...gw.logs.map((entry) => JSON.stringify(entry)),
  ];
  expect(
    lines.filter((line) => /inside the gateway|more than was held|could not be recorded/.test(line)).slice(0, 5),
  ).toEqual([]);
  expect(
    everyWorker.filter(
      (worker) =>
        !worker
          .output()
          .split('\n')
          .every((line) => line === '' || line.startsWith('{')),
    ),
  ).toEqual([]);
});

it('puts no prompt, reply, matched address or secret in a log, an audit row, an alert or a dead letter', () => {
  const { events, functions } = gw.standIns;
  const kept = [gw.logs, rows, events, functions.deadLetters.map(({ event, error }) => [event, String(error)])];
  const text = everyWorker.map((worker) => worker.output()).join('') + JSON.stringify(kept);
  const sessionTokens = new Set(simulator.requests.flatMap(({ headers }) => headers['x-amz-security-token'] ?? []));
  const secrets = [
    ...everyToken.map((token) => token.split('.').at(-1)!),
    ...TEAMS.map((team) => gw.profile.teams[team].client_secret),
  ];
  expect(text.includes('A guardrail failed')).toBe(true);
  expect(sessionTokens.size).toBeGreaterThan(0);
  expect(
    ['canary', ADDRESS, 'not-a-secret', ...secrets, ...sessionTokens].filter((secret) => text.includes(secret)),
  ).toEqual([]);
});

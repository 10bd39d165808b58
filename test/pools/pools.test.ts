import { afterAll, beforeEach, describe, expect, it } from 'vitest';
import { problemsOf } from '../routing/support.ts';
import { cli } from '../support/cli.ts';
import { startGateway } from '../support/gateway.ts';
import { poolOf, type Server, startServer, turn } from './support.ts';

const three = (settings = {}, options = {}) => Promise.all([0, 1, 2].map(() => startServer(settings, options)));
const vllm = await three({}, { apiKeys: ['lab-key'] });
const llama = await three({ kind: 'llama-server', slots: 2 });
const frail = await three();
const all = [...vllm, ...llama, ...frail];

/** It stands still between the steps of a test. */
let nowMs = Math.ceil(Date.now() / 300_000) * 300_000 - 86_400_000;
const gw = await startGateway({
  clock: { now: () => nowMs },
  variables: { LAB_KEY: 'lab-key' },
  config: {
    teams: {
      search: { tier: 'enterprise' },
      capped: { tier: 'enterprise', limits: { max_reasoning_effort: 'none' } },
      resident: { tier: 'enterprise', allowed_regions: ['eu-*'] },
    },
    settings: { breaker: { failures: 2 } },
    providers: {
      lab: poolOf(vllm, { api_key: { env: 'LAB_KEY' }, region: 'us-east-1' }),
      desk: poolOf(llama),
      frail: poolOf(frail, { billing: 'metered' }),
    },
    models: {
      qwen: { provider: 'lab', id: 'qwen', apis: ['chat', 'responses'] },
      other: { provider: 'lab', id: 'other' },
      local: { provider: 'desk', id: 'qwen' },
      plain: { provider: 'desk', id: 'qwen', abilities: { reasoning: { form: 'none' } } },
      frail: { provider: 'frail', id: 'qwen', pricing: { input: 1, output: 1 } },
    },
    routes: { either: { targets: [{ model: 'other' }, { model: 'nova-lite' }] } },
  },
});
const other = await gw.sibling();
afterAll(() => Promise.all([gw, ...all].map((one) => one.close())));

const JOBS = gw.platform.env.require('jobsFunction');
const runJobsHere = () => gw.standIns.functions.register(JOBS, (event: any) => gw.runJob(event));

/** Has every pool probed, late enough that each process reads the result and its list of models is renewed. */
async function probe(...changes: [Server, Partial<Server['is']>][]) {
  for (const [server, change] of changes) Object.assign(server.is, change);
  await Promise.all([gw.idle(), other.idle()]);
  nowMs += 30_000;
  await gw.runJob({ job: 'probe' });
}

async function ask(gateway: any, servers: Server[], model: string, name?: string, body?: object, options?: object) {
  const result = await turn(gateway, servers, model, name, body, options);
  await Promise.all([gw.idle(), other.idle()]);
  return result;
}

const where = async (name?: string, gateway: any = gw, body?: object) =>
  (await ask(gateway, vllm, 'qwen', name, body)).at;
const busy = (servers: Server[], ...counts: number[]) =>
  probe(...counts.map((others, at): [Server, object] => [servers[at]!, { others }]));
const status = async (provider: string, id = 'qwen') =>
  (await (await gw.admin('GET', '/routing/status/pools')).json()).items.filter(
    (row: any) => row.provider === provider && row.id === id,
  );
const lastDetail = async () => JSON.parse((await gw.auditRows()).at(-1).detail);

beforeEach(async () => {
  // Two windows, so that no lease of an earlier test is counted.
  nowMs = Math.ceil(nowMs / 300_000) * 300_000 + 300_000;
  for (const server of all) server.reset();
  await probe(
    ...all.map((server): [Server, object] => [
      server,
      { others: 0, cacheUse: 0, without: [], models: ['qwen'], chatTemplate: '' },
    ]),
  );
});

describe('a lease', () => {
  it('goes to the least loaded endpoint, and is kept in every process while that is only busier', async () => {
    await busy(vllm, 5, 0, 5);
    expect(await where('a')).toEqual([1]);
    await busy(vllm, 0, 50, 5);
    expect([await where('a', other), await where('a', gw, { stream: true }), await where('b')]).toEqual([
      [1],
      [1],
      [0],
    ]);
    expect(await lastDetail()).toMatchObject({ endpoint: vllm[0]!.endpoint, endpoint_reason: 'the least loaded' });
    expect((await status('lab')).map(({ leases, calls }: any) => [leases, calls])).toEqual([
      [1, 0],
      [1, 0],
      [0, 0],
    ]);
  });

  it('is found by the opening of a conversation with no name, and another with the same opening does not move it', async () => {
    const said = (...texts: string[]) => ({
      messages: texts.map((content, n) => ({ role: n % 2 ? 'assistant' : 'user', content })),
    });
    await busy(vllm, 5, 5, 0);
    expect(await where(undefined, gw, said('Hi'))).toEqual([2]);
    await busy(vllm, 0, 5, 5);
    expect(await where(undefined, gw, said('Hi'))).toEqual([0]);
    expect(await where(undefined, other, said('Hi', 'Hello.', 'More?'))).toEqual([2]);
  });

  it('is one for first turns that race in two processes', async () => {
    const raced = await Promise.all([gw, other, gw, other].map((gateway) => turn(gateway, vllm, 'qwen', 'race')));
    expect(new Set(raced.map(({ at }) => `${at}`)).size).toBe(1);
  });

  it.each<[string, Partial<Server['is']>]>([
    ['is saturated', { others: 1005 }],
    ['is saturated', { others: 1001, cacheUse: 0.97 }],
    ['no longer serves the model', { models: ['other'] }],
  ])('moves for good when its endpoint %s', async (why, change) => {
    const name = JSON.stringify(change);
    await busy(vllm, 0, 1, 2);
    expect(await where(name)).toEqual([0]);
    await probe([vllm[0]!, change]);
    expect(await where(name)).toEqual([1]);
    expect((await lastDetail()).endpoint_reason).toBe(`the conversation's endpoint ${why}`);
    await probe([vllm[0]!, { others: 0, cacheUse: 0, models: ['qwen'] }]);
    expect(await where(name, other)).toEqual([1]);
  });

  it('stays when every endpoint is saturated', async () => {
    await busy(vllm, 0, 1, 2);
    await where('full');
    await busy(vllm, 1090, 1010, 1010);
    expect(await where('full')).toEqual([0]);
  });

  it('moves when the file no longer lists its endpoint', async () => {
    await busy(vllm, 0, 1, 2);
    await where('removed');
    const providers = { lab: poolOf(vllm.slice(1), { api_key: { env: 'LAB_KEY' } }) };
    const next = await gw.sibling({ config: { providers, models: { qwen: { provider: 'lab', id: 'qwen' } } } });
    expect(await where('removed', next)).toEqual([1]);
    await next.idle();
    runJobsHere();
  });

  it('outlasts one error, and moves once its endpoint cools down for that model, in every process', async () => {
    await probe(...vllm.map((server, others): [Server, object] => [server, { others, models: ['qwen', 'other'] }]));
    await where('errors');
    vllm[0]!.script({ model: 'qwen', fail: 503, times: 2 });
    expect([await where('errors'), await where('errors')]).toEqual([
      [0, 1],
      [0, 1],
    ]);
    nowMs += 1000;
    expect([await where('errors', other), await where('new', other)]).toEqual([[1], [1]]);
    expect((await status('lab')).map(({ state }: any) => state)).toEqual(['cooling_down', 'ready', 'ready']);
    const { circuits } = await (await gw.admin('GET', '/routing/status')).json();
    expect(circuits).toMatchObject([{ deployment: `lab/qwen@us-east-1 ${vllm[0]!.endpoint}`, models: ['qwen'] }]);
    expect((await ask(gw, vllm, 'other', 'errors')).at).toEqual([0]);
    await probe();
    expect([await where('later'), await where('errors')]).toEqual([[0], [1]]);
  });

  it('falls back on a hash of the conversation while the store refuses it', async () => {
    const fault = gw.standIns.faults.add({ service: 'dynamodb', body: 'lease#', effect: 'fail' });
    const places = [];
    for (const gateway of [gw, other, gw, other]) places.push(await where('no store', gateway));
    fault.remove();
    expect(places).toEqual(Array(4).fill(places[0]));
    expect(places[0]).toHaveLength(1);
  });
});

describe('a probe', () => {
  it('that fails leaves the endpoint in use, and leases stand in for its load', async () => {
    await probe(...vllm.map((server): [Server, object] => [server, { without: ['/metrics', '/v1/models'] }]));
    const places = [];
    for (let n = 0; n < 6; n++) places.push(...(await where(`blind ${n}`)));
    expect(places.sort()).toEqual([0, 0, 1, 1, 2, 2]);
    expect((await status('lab'))[0]).toMatchObject({
      state: 'unknown',
      stale: true,
      problem: '/metrics: it answered 404',
    });
  });

  it('is asked for once among all processes, and no call waits for it', async () => {
    await probe();
    let jobs = 0;
    const { promise: held, resolve: release } = Promise.withResolvers<void>();
    gw.standIns.functions.register(JOBS, async () => {
      jobs++;
      await held;
    });
    const answers = await Promise.all([gw, other, gw, other].map((gateway) => turn(gateway, vllm, 'qwen')));
    release();
    await Promise.all([gw.idle(), other.idle()]);
    runJobsHere();
    expect([answers.map((answer) => answer.status), jobs]).toEqual([[200, 200, 200, 200], 1]);
  });

  it('is made by the sweep too, and counts as stale when none has followed', async () => {
    vllm[0]!.is.others = 7;
    nowMs += 1000;
    await gw.runJob({ job: 'sweep' });
    expect((await status('lab'))[0]).toMatchObject({ running: 7, stale: false, load_age_seconds: 0 });
    nowMs += 100_000;
    expect((await status('lab'))[0]).toMatchObject({ running: 7, stale: true, load_age_seconds: 100 });
  });

  it("reads llama-server's /slots when it has no /metrics", async () => {
    await probe([llama[0]!, { others: 3 }], [llama[1]!, { others: 2, without: ['/metrics'] }]);
    expect(await status('desk')).toMatchObject([
      { running: 2, waiting: 1, state: 'ready' },
      { running: 2, waiting: null, state: 'saturated', problem: null },
      { running: 0 },
    ]);
  });

  it('decides what is served: a route goes on, and a call by name is told', async () => {
    expect((await ask(gw, vllm, 'either')).headers.get('x-gateway-model')).toBe('nova-lite');
    const { items } = await (await gw.admin('GET', '/routing/status/routes')).json();
    expect(items.find(({ id }: any) => id === 'either').targets).toMatchObject([
      { state: 'skipped', reason: 'No endpoint of lab lists other' },
      { state: 'serving' },
    ]);
    const refused = await ask(gw, vllm, 'other');
    expect(refused).toMatchObject({
      status: 503,
      at: [],
      text: expect.stringContaining('no endpoint of lab lists other'),
    });
    await probe([vllm[2]!, { models: ['qwen', 'other'], others: 9 }]);
    expect((await ask(gw, vllm, 'either')).at).toEqual([2]);
  });

  it("takes the form of reasoning from /props, unless the model's entry gives one, and a team's cap holds", async () => {
    await probe(...llama.map((server): [Server, object] => [server, { chatTemplate: '{% if enable_thinking %}' }]));
    const { output } = await cli('catalog', 'probe', llama[0]!.endpoint, '--no-measure');
    expect(output).toContain('switch: chat_template_kwargs.enable_thinking');
    const low = { reasoning_effort: 'low', max_tokens: 4000 };
    expect((await ask(gw, llama, 'local', undefined, low)).sent).toMatchObject({
      thinking_budget_tokens: 2048,
      chat_template_kwargs: { enable_thinking: true },
    });
    expect((await ask(gw, llama, 'plain', undefined, low)).sent.chat_template_kwargs).toBeUndefined();
    const capped = await ask(gw, llama, 'local', undefined, {}, { team: 'capped' });
    expect(capped.sent.chat_template_kwargs).toEqual({ enable_thinking: false });
  });
});

it('a burst between two probes is spread by the calls in flight', async () => {
  await busy(vllm, 0, 2, 2);
  await where();
  // No answer comes until all have been placed.
  const { promise: until, resolve: release } = Promise.withResolvers<void>();
  for (const server of vllm) server.script({ stall: { until }, times: Infinity });
  const calls = Array.from({ length: 8 }, () => turn(gw, vllm, 'qwen'));
  const counts = () => vllm.map(({ requests }) => requests.length);
  await expect.poll(() => counts().reduce((a, b) => a + b), { timeout: 30_000 }).toBe(9);
  expect(counts()).toEqual([5, 2, 2]);
  release();
  await Promise.all(calls);
});

it('a stored response is continued and read at the server that has it', async () => {
  await busy(vllm, 5, 5, 0);
  const { id } = await gw.openai().responses.create({ model: 'qwen', input: 'Hi', store: true });
  await busy(vllm, 0, 0, 1050);
  await other.openai().responses.create({ model: 'qwen', input: 'More', previous_response_id: id });
  expect((await other.openai().responses.retrieve(id)).id).toBe(id);
  expect(vllm.map(({ requests }) => requests.length)).toEqual([0, 0, 3]);
});

it("a bad request goes to one server only, and a team's regions close the whole pool", async () => {
  for (const server of vllm) server.script({ fail: 400 });
  const bad = await ask(gw, vllm, 'qwen');
  expect([bad.status, bad.at.length]).toEqual([400, 1]);
  expect(await ask(gw, vllm, 'qwen', undefined, {}, { team: 'resident' })).toMatchObject({ status: 403, at: [] });
});

it('a call outlives its server, each attempt under a hold of its own, and no caller is told an address', async () => {
  await busy(frail, 0, 1, 2);
  await ask(gw, frail, 'frail', 'mortal');
  frail[0]!.script({ stall: {} });
  const pending = turn(gw, frail, 'frail', 'mortal');
  await expect.poll(() => frail[0]!.requests.length, { timeout: 30_000 }).toBe(2);
  await frail[0]!.close();
  expect(await pending).toMatchObject({ status: 200, at: [0, 1] });
  const row = (await gw.auditRows()).at(-1);
  expect(row.attempts).toBe(2);
  expect(row.in_doubt_usd).toBeGreaterThan(0);
  expect(JSON.parse(row.detail).failed_attempts).toMatchObject([{ endpoint: frail[0]!.endpoint }]);
  expect((await ask(other, frail, 'frail', 'mortal')).at).toEqual([1]);

  await Promise.all(frail.slice(1).map((server) => server.close()));
  const lost = await ask(gw, frail, 'frail', 'mortal');
  expect(lost.status).toBe(502);
  expect(lost.text + JSON.stringify([...lost.headers])).not.toContain('127.0.0.1');
});

it('explain shows the load, its age and the lease', async () => {
  await busy(vllm, 3, 0, 1007);
  await where('asked');
  await busy(vllm, 0, 4, 1007);
  nowMs += 2000;
  const question = { team: 'search', model: 'qwen', headers: { 'x-correlation-id': 'asked' } };
  const { endpoints } = await (await gw.admin('POST', '/routing/explain', question)).json();
  expect(endpoints).toMatchObject([
    { running: 0, load_age_seconds: 2, stale: false },
    { running: 4, leases: 1, chosen: 'the conversation holds it' },
    { running: 1000, waiting: 7, state: 'saturated' },
  ]);
});

it('a call to any other provider touches nothing of a pool', async () => {
  await gw.idle();
  const bodies: string[] = [];
  gw.standIns.faults.observe(({ body }: any) => void bodies.push(String(body)));
  await ask(gw, [], 'nova-lite', 'elsewhere');
  const touched = () => bodies.filter((body) => /"(pool|lease)#/.test(body)).length;
  expect(touched()).toBe(0);
  await where('here');
  expect(touched()).toBeGreaterThan(0);
});

it.each([
  [{ base_url: 'http://a/v1' }, 'give base_url or endpoints, not both'],
  [{ endpoints: ['http://a/v1', 'HTTP://A:80/v1/'] }, 'names a server twice'],
  [{ endpoints: ['http://me:secret@a/v1'] }, 'no credentials'],
  [{ endpoints: ['10.0.0.5:8000'] }, 'must be an http or https URL'],
  [{ type: 'openai', api_key: { env: 'K' } }, 'applies only to openai-compatible'],
  [{ max_waiting: 0 }, 'applies only with probe'],
])('a provider with %j is refused', (fields, message) => {
  const lab = { type: 'openai-compatible', endpoints: ['http://a/v1'], ...fields };
  expect(() => problemsOf({ providers: { lab } })).toThrow(message);
});

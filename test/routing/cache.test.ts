import { once } from 'node:events';
import { createServer } from 'node:http';
import { afterAll, beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { ADDRESS, bodyFor, modelCalls, POLICIES, send } from '../guardrails/support.ts';
import { skippableClock } from '../support/clock.ts';
import { APIS, PATHS } from '../support/formats.ts';
import { startGateway, type TestGateway } from '../support/gateway.ts';
import { model, targets, watchCacheTable } from './support.ts';

const clock = skippableClock();
let gw: TestGateway;
let verdict: (payload: any) => object;
const processor = createServer(async (request, response) => {
  const { payload } = JSON.parse(Buffer.concat(await request.toArray()).toString());
  response.end(JSON.stringify(verdict(payload)));
});

beforeAll(async () => {
  await once(processor.listen(0, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${(processor.address() as any).port}/`;
  const hook = { name: 'review', url, secret: { env: 'HOOK_KEY' }, phase: 'response', timeout_ms: 20_000 };
  const team = (more = {}) => ({ tier: 'enterprise', ...more });
  gw = await startGateway({
    clock,
    variables: { HOOK_KEY: 'a key for tests' },
    config: {
      settings: { breaker: { failures: 1000 } },
      teams: {
        search: team(),
        other: team(),
        europe: team({ allowed_regions: ['eu-*'] }),
        guarded: team({ guardrail: 'strict-words' }),
        reviewed: team({ guardrail: 'reviewed' }),
        lenient: team({ guardrail: 'lenient' }),
        changing: team(),
      },
      guardrails: {
        'strict-words': { mode: 'enforce', ...POLICIES },
        lenient: { mode: 'enforce', fail_open: true, ...POLICIES },
        reviewed: { mode: 'enforce', processors: [hook] },
      },
      models: { ...model('a', 10), ...model('b') },
      routes: { pair: { targets: targets('a', 'b'), cache: { mode: 'simple', max_age: 60 } } },
      use_cases: { faq: { team: 'search', cache: true } },
    },
  });
});
afterAll(async () => {
  await gw.close();
  processor.close();
});

/** Each test asks a question of its own. */
let asked = 0;
beforeEach(() => {
  asked++;
  gw.simulator.reset();
});

const ON = { 'x-gateway-cache': 'on' };
async function ask(fields: object = {}, { format = 'chat', through = gw, headers = ON, team }: any = {}) {
  const body = bodyFor(format, `Question ${asked}`, { model: 'a', ...fields });
  const reply = await send(through, (PATHS as any)[format], body, { team, headers });
  return { ...reply, cache: reply.headers.get('x-gateway-cache') };
}
const twice = async (fields?: object, options?: object) => [await ask(fields, options), await ask(fields, options)];
const outcomes = async (fields?: object, options?: object) => (await twice(fields, options)).map(({ cache }) => cache);

describe('the response cache', () => {
  it('is purged for one team, in every process, and the purge is audited', async () => {
    const sibling = await gw.sibling();
    await Promise.all([ask(), ask({}, { team: 'other' })]);
    for (let purges = 0; purges < 2; purges++) {
      expect((await gw.admin('POST', '/teams/search/purge-cache')).status).toBe(200);
      clock.skip(60_000);
      expect(await outcomes({}, { through: sibling })).toEqual(['miss', 'hit']);
    }
    expect((await ask({}, { team: 'other' })).cache).toBe('hit');
    const rows = (await gw.auditRows()).filter(({ api }) => api === 'POST /teams/{id}/purge-cache');
    expect(rows).toMatchObject(Array(2).fill({ kind: 'admin', team: 'search', status: 'ok' }));
    expect((await gw.admin('POST', '/teams/nobody/purge-cache')).status).toBe(404);
  });

  it('serves a repeat from any process for $0, and audits what it saved', async () => {
    gw.simulator.script({ reply: { text: 'Hi', usage: { inputTokens: 100, outputTokens: 20 } } });
    const first = await ask();
    const second = await ask({}, { through: await gw.sibling() });
    expect([first.cache, second.cache, second.text, modelCalls(gw).length]).toEqual(['miss', 'hit', 'Hi', 1]);
    expect(second.row).toMatchObject({ status: 'ok', model: 'a', cost_usd: 0, cache_savings_usd: 0.0012 });
    expect(second.row.budget_remaining_usd).toBe(first.row.budget_remaining_usd);
    expect(Number(second.headers.get('x-budget-cost-usd') ?? Number.NaN)).toBe(0);
    expect(second.detail.cached_from).toBe(first.row.request_id);
  });

  it.each(APIS.flatMap((format) => [false, true].map((stream) => ({ format, stream }))))(
    'serves plain and streamed $format calls from one entry (first streamed: $stream)',
    async ({ format, stream }) => {
      const fields = { model: 'claude-haiku-4-5', ...(format === 'responses' && { store: false }) };
      const first = await ask({ ...fields, stream }, { format });
      expect(first.text).toContain(`Question ${asked}`);
      for (const again of [false, true]) {
        expect(await ask({ ...fields, stream: again }, { format })).toMatchObject({ cache: 'hit', text: first.text });
      }
      expect(modelCalls(gw)).toHaveLength(1);
    },
  );

  it('gives the Anthropic SDK the same signed reasoning and tool call again', async () => {
    gw.simulator.script({ reply: { reasoning: 'Think.', toolCalls: [{ name: 'weather', input: { city: 'Oslo' } }] } });
    const request: any = {
      ...bodyFor('messages', `Question ${asked}`, { model: 'claude-haiku-4-5' }),
      thinking: { type: 'enabled', budget_tokens: 1024 },
      tools: [{ name: 'weather', input_schema: { type: 'object' } }],
    };
    const stream = () => gw.anthropic().messages.stream(request, { headers: ON }).finalMessage();
    const [first, second] = [await stream(), await stream()];
    expect(first.content).toMatchObject([{ signature: expect.stringMatching(/./) }, { input: { city: 'Oslo' } }]);
    expect(second).toMatchObject({ content: first.content, stop_reason: 'tool_use' });
    expect(modelCalls(gw)).toHaveLength(1);
  });

  it('serves embeddings', async () => {
    const embed = () => send(gw, '/v1/embeddings', { model: 'titan-embed-text-v2', input: 'leek' }, { headers: ON });
    const [first, second] = [await embed(), await embed()];
    expect(second.events[0].data).toEqual(first.events[0].data);
    expect([second.detail.cache, modelCalls(gw).length]).toEqual(['hit', 1]);
  });

  it('is off unless a header, the use case or the route turns it on, and the header has the last word', async () => {
    const faq = { 'x-gateway-use-case': 'faq' };
    expect(await outcomes({}, { headers: {} })).toEqual([null, null]);
    expect(await outcomes({}, { headers: faq })).toEqual(['miss', 'hit']);
    expect((await ask({}, { headers: { ...faq, 'x-gateway-cache': 'off' } })).cache).toBeNull();
    expect(await outcomes({ model: 'pair' }, { headers: {} })).toEqual(['miss', 'hit']);
    const refused = await ask({}, { headers: { 'x-gateway-cache': 'yes' } });
    expect([refused.status, refused.error.message]).toEqual([400, 'x-gateway-cache: must be "on" or "off".']);
  });

  it('is keyed by the team and by all that affects the answer, and by nothing else', async () => {
    await ask();
    expect((await ask({ user: 'someone', metadata: { run: '2' } })).cache).toBe('hit');
    expect((await ask({}, { team: 'other' })).cache).toBe('miss');
    const inline = JSON.stringify({ override_params: { temperature: 0.3 } });
    expect((await ask({}, { headers: { ...ON, 'x-portkey-config': inline } })).cache).toBe('miss');
    const tools = [{ type: 'function', function: { name: 'look', parameters: { type: 'object' } } }];
    const changes = [{ model: 'b' }, { temperature: 0.5 }, { max_tokens: 999 }, { stop: 'x' }, { seed: 1 }, { tools }];
    for (const change of changes) expect((await ask(change)).cache, JSON.stringify(change)).toBe('miss');
  });

  it("never shows one Responses caller another's metadata", async () => {
    const fields = (owner: string) => ({ model: 'gpt-oss-20b', store: false, metadata: { owner } });
    await ask(fields('first-owner'), { format: 'responses' });
    expect(await ask(fields('second-owner'), { format: 'responses' })).toMatchObject({ status: 200, cache: 'miss' });
  });

  it('does not rebuild a stream that would lose what a native field added', async () => {
    const fields = { model: 'bedrock-mantle/gpt-oss-20b', logprobs: true };
    expect(await outcomes({ ...fields, stream: true })).toEqual(['miss', 'miss']);
    expect(await outcomes(fields)).toEqual(['miss', 'hit']);
    expect((await ask({ ...fields, stream: true })).cache).toBe('miss');
  });

  it.each([
    ['an error', { fail: 500 }, false],
    ['a stream that broke', { cut: { afterEvents: 3 } }, true],
    ['a reply that the provider filtered', { reply: { text: 'No', stopReason: 'content_filtered' } }, false],
  ])('never stores %s', async (_what, script, stream) => {
    gw.simulator.script(script as any);
    expect(await outcomes({ stream })).toEqual(['miss', 'miss']);
    expect(modelCalls(gw)).toHaveLength(2);
  });

  it("files a fallback's reply under the model that wrote it", async () => {
    gw.simulator.script({ model: 'test.a', fail: 503 });
    expect((await ask({ model: 'pair' })).row.model).toBe('b');
    expect([(await ask({ model: 'a' })).cache, (await ask({ model: 'b' })).cache]).toEqual(['miss', 'hit']);
  });
});

describe('policy on cached replies', () => {
  it("keeps a team's replies out of a table in a region that it does not allow, and says so", async () => {
    const keys = watchCacheTable(gw);
    const [, second] = await twice({ model: 'nova-lite' }, { team: 'europe' });
    expect([second!.status, second!.headers.get('x-gateway-adjusted')]).toEqual([200, 'x-gateway-cache=off']);
    expect([modelCalls(gw).length, keys.filter((key) => key.includes('reply#'))]).toEqual([2, []]);
  });

  it.each([false, true])('never stores a blocked reply (stream: %s)', async (stream) => {
    gw.simulator.script({ reply: { text: 'Have a turnip.' } });
    const [first, second] = await twice({ stream }, { team: 'guarded' });
    expect([first!.error.code, second!.cache, second!.error]).toEqual(['guardrail_blocked', 'miss', undefined]);
  });

  it('stores a reply as it was masked', async () => {
    gw.simulator.script({ reply: { text: `Write to ${ADDRESS}` } });
    const [, second] = await twice({}, { team: 'guarded' });
    expect([second!.cache, second!.text]).toEqual(['hit', 'Write to {EMAIL}']);
    expect(second!.row).toMatchObject({ guardrail_result: 'masked', cost_usd: 0 });
  });

  it('never stores a reply that a guardrail let through unscanned', async () => {
    const when = ({ body }: any) => body.source === 'OUTPUT';
    gw.simulator.script({ operation: 'ApplyGuardrail', when, fail: 400 });
    gw.simulator.script({ reply: { text: 'Have a turnip.' }, times: 2 });
    const messages = [{ role: 'user', content: `Write to ${ADDRESS}` }];
    const [first, second] = await twice({ messages }, { team: 'lenient' });
    expect([first!.text, second!.error.code]).toEqual(['Have a turnip.', 'guardrail_blocked']);
  });

  it('does not pay again for the scan of a reply that passed', async () => {
    const [first, second] = await twice({}, { team: 'guarded' });
    expect(first!.row.guardrail_cost_usd).toBeGreaterThan(0);
    expect(second!.row).toMatchObject({ guardrail_result: 'passed', cost_usd: 0 });
  });

  it('lets a processor deny a hit, and never has it rewrite one reply twice', async () => {
    verdict = ({ parts }) => ({ action: 'mutate', payload: { parts: [...parts, { type: 'text', text: ' (seen)' }] } });
    const [first, second] = await twice({}, { team: 'reviewed' });
    expect([first!.text.endsWith(' (seen)'), second!.text]).toEqual([true, first!.text]);
    verdict = () => ({ action: 'pass' });
    await ask({}, { team: 'reviewed' });
    verdict = () => ({ action: 'deny' });
    expect(await ask({}, { team: 'reviewed' })).toMatchObject({ cache: 'hit', error: { code: 'guardrail_blocked' } });
  });

  it('holds a hit to the guardrail, models, regions and budget that the team has now', async () => {
    async function askWith(team: object) {
      expect((await gw.admin('PUT', '/teams/changing', { tier: 'enterprise', ...team })).status).toBe(200);
      clock.skip(11_000);
      const { error, cache } = await ask({}, { team: 'changing' });
      return error?.code ?? cache;
    }
    gw.simulator.script({ reply: { text: 'Have a turnip.' }, times: Infinity });
    expect([await askWith({}), await askWith({})]).toEqual(['miss', 'hit']);
    expect(await askWith({ guardrail: 'strict-words' })).toBe('guardrail_blocked');
    expect(await askWith({ allowed_models: ['b'] })).toBe('model_not_allowed');
    expect(await askWith({ allowed_regions: ['eu-*'] })).toBe('region_not_allowed');
    expect(await askWith({ monthly_budget_usd: 0 })).toBe('budget_exhausted');
  });
});

it("forgets a reply after the route's max_age, or else after an hour", async () => {
  await ask();
  await ask({ model: 'pair', seed: 1 });
  clock.skip(61_000);
  expect([(await ask({ model: 'pair', seed: 1 })).cache, (await ask()).cache]).toEqual(['miss', 'hit']);
  clock.skip(3_000_000);
  expect((await ask()).cache).toBe('hit');
  clock.skip(540_000);
  expect((await ask()).cache).toBe('miss');
});

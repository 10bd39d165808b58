import { afterEach, describe, expect, it } from 'vitest';
import { gatewayForFile } from '../support/for-file.ts';
import {
  billOf,
  call,
  chat,
  HOUR,
  HOUSE,
  holdBack,
  nano,
  read,
  rowOf,
  stoppedClock,
  sum,
  teamsNamed,
} from './support.ts';

const clock = stoppedClock();
const own = (team: string, fields: object) => ({ scope: 'team', team, ...fields });
const usage = (inputTokens: number, outputTokens: number) => ({ reply: { usage: { inputTokens, outputTokens } } });

const gw = await gatewayForFile({
  clock,
  config: {
    settings: { budget_wait_seconds: 0 },
    models: {
      house: HOUSE,
      spare: { ...HOUSE, id: 'us.amazon.nova-pro-v1:0', max_output_tokens: 5000, tier: 'cheap' },
    },
    routes: { chain: { strategy: { mode: 'fallback' }, targets: [{ model: 'house' }, { model: 'spare' }] } },
    teams: {
      ...teamsNamed('plain race reset leak narrow child tokens agent counted busy fallback users empty thrifty zeros'),
      standard: { tier: 'standard' },
      capped: { tier: 'enterprise', limits: { max_output_tokens: 4000, max_reasoning_effort: 'minimal' } },
    },
    use_cases: { evals: { team: 'narrow' }, brief: { team: 'capped', max_output_tokens: 50 } },
    budgets: {
      race: own('race', { limit_usd: 0.05 }),
      reset: own('reset', { limit_usd: 0.02, period: 'hourly' }),
      leak: own('leak', { limit_usd: 10 }),
      'by-rule': own('narrow', { limit_usd: 1, match: 'caller.use_case == "evals"' }),
      'by-model': own('narrow', { limit_usd: 1, models: ['spa*'] }),
      'by-tier': own('narrow', { limit_usd: 1, model_tier: 'cheap' }),
      undecided: own('narrow', { limit_usd: 1, match: 'request.headers["x-env"] != "prod"' }),
      pool: own('child', { limit_usd: 0.06, models: ['spare'] }),
      kid: own('child', { limit_usd: 0.02, parent: 'pool', on_exhausted: 'parent_charged' }),
      tokens: own('tokens', { limit_tokens: 2000 }),
      agent: own('agent', { limit_usd: 0.6 }),
      counted: own('counted', { limit_usd: 0.06 }),
      busy: own('busy', { limit_usd: 0.02 }),
      fallback: own('fallback', { limit_usd: 0.02 }),
      'per-key': { scope: 'key', team: 'users', limit_usd: 0.02 },
      'no-house': own('thrifty', { limit_usd: 0, models: ['house'] }),
      empty: own('empty', { limit_usd: 0 }),
    },
  },
});
const other = await gw.sibling();
afterEach(() => gw.simulator.reset());

describe('a budget', () => {
  it('is charged the real cost, with one write before the call and one after', async () => {
    await call(gw, 'standard');
    const operations: string[] = [];
    const stop = gw.standIns.faults.observe(
      ({ service, operation }) => service === 'dynamodb' && operations.push(operation),
    );
    gw.simulator.script(usage(100, 50));
    const reply = await call(gw, 'standard');
    stop();
    expect(operations).toEqual(['UpdateItem', 'UpdateItem']);
    expect(reply.headers).toMatchObject({ 'x-budget-id': 'standard-monthly', 'x-budget-cost-usd': '0.00105' });
    const budget = await read(gw, '/budgets/standard-monthly');
    expect(nano(budget.spent_usd)).toBe(sum(gw.simulator.requests.map(billOf)));
    expect(budget).toMatchObject({ held_usd: 0, remaining_usd: Number(reply.headers['x-budget-remaining-usd']) });
  });

  it('lets three of twenty parallel calls through when it has room for three', async () => {
    const provider = holdBack(gw, usage(10, 1000));
    const replies = Array.from({ length: 20 }, (_, n) =>
      (n % 2 ? gw : other).post('/v1/chat/completions', chat(), { team: 'race' }),
    );
    const { promise: refused, resolve } = Promise.withResolvers<void>();
    let answered = 0;
    for (const reply of replies) reply.then(() => ++answered === 17 && resolve());
    await refused;
    provider.release();
    const statuses = (await Promise.all(replies)).map(({ status }) => status);
    await gw.auditRows();
    expect(statuses.toSorted()).toEqual([...Array(3).fill(200), ...Array(17).fill(429)]);
    expect(gw.simulator.requests.filter(({ operation }) => operation === 'Converse')).toHaveLength(3);
    expect(await read(gw, '/budgets/race')).toMatchObject({ spent_usd: 0.04509, held_usd: 0 });
  });

  it('refuses as the contract says, and admits the first call of the next period on every instance', async () => {
    gw.simulator.script({ ...usage(10, 1000), times: Infinity });
    await call(gw, 'reset');
    const refusal = await call(other, 'reset');
    expect(refusal.status).toBe(429);
    expect(refusal.headers).toMatchObject({
      'x-budget-exhausted': 'true',
      'x-should-retry': 'false',
      'retry-after': '1800',
    });
    expect(refusal.body).toMatchObject({
      allowed: false,
      error: { code: 'budget_exhausted' },
      budget_id: 'reset',
      scope: 'team',
      remaining_usd: 0.00497,
      resets_at: new Date(clock.now() + HOUR / 2).toISOString(),
    });
    expect(await read(gw, '/budgets/reset-monthly')).toMatchObject({ spent_usd: 0.01503, held_usd: 0 });

    clock.advance(HOUR / 2 - 1);
    expect((await call(gw, 'reset')).status).toBe(429);
    clock.advance(1);
    expect((await call(other, 'reset')).status).toBe(200);
    expect((await read(gw, '/budgets/reset')).spent_usd).toBe(0.01503);
    clock.advance(HOUR);
    expect((await call(gw, 'reset')).status).toBe(200);
  });

  it('keeps no hold after fifty calls that end badly', async () => {
    const endings = [
      { fail: 400 },
      { fail: 429 },
      { cut: { afterEvents: 2 } },
      { exception: { afterEvents: 2 } },
      { eventDelayMs: 1 },
    ];
    for (const [n, ending] of endings.entries()) {
      gw.simulator.script({
        ...ending,
        times: Infinity,
        when: ({ body }) => JSON.stringify(body.messages).includes(`#${n}`),
      });
    }
    for (let n = 0; n < 50; n++) {
      const response = await gw.post('/v1/chat/completions', chat({ stream: true, max_tokens: 8000 }, `#${n % 5}`), {
        team: 'leak',
      });
      await response.body?.cancel();
    }
    const rows = (await gw.auditRows()).filter(({ team }) => team === 'leak');
    const budget = await read(gw, '/budgets/leak');
    expect(rows).toHaveLength(50);
    expect(budget.held_usd).toBe(0);
    expect(nano(budget.spent_usd)).toBe(sum(rows.map((row) => nano(row.cost_usd))));
    expect(nano(budget.in_doubt_usd)).toBe(sum(rows.map((row) => nano(row.in_doubt_usd))));
    expect(nano(budget.spent_usd + budget.in_doubt_usd)).toBeGreaterThanOrEqual(sum(gw.simulator.requests.map(billOf)));
    gw.simulator.reset();
    clock.advance(HOUR);
    expect((await call(gw, 'leak')).status).toBe(200);
  });

  it('applies by rule, model and tier, and when its rule cannot be decided', async () => {
    const charged = async (body: object, headers: object) =>
      JSON.parse((await rowOf(gw, await call(gw, 'narrow', body, { headers }))).detail).budgets;
    expect(await charged(chat(), { 'x-env': 'prod' })).toEqual(['narrow-monthly']);
    expect(await charged(chat(), { 'x-gateway-use-case': 'evals' })).toEqual([
      'narrow-monthly',
      'by-rule',
      'undecided',
    ]);
    expect(await charged(chat({ model: 'spare' }), { 'x-env': 'prod' })).toEqual([
      'narrow-monthly',
      'by-model',
      'by-tier',
    ]);
  });

  it('draws on its parent once it is spent, until that is spent too', async () => {
    gw.simulator.script({ ...usage(0, 1000), times: Infinity });
    const flags = [];
    for (let n = 0; n < 3; n++) flags.push((await rowOf(gw, await call(gw, 'child'))).parent_charged);
    expect(flags).toEqual([false, true, true]);
    expect((await call(gw, 'child')).body.budget_id).toBe('pool');
    expect(await read(gw, '/budgets/kid')).toMatchObject({ spent_usd: 0.02, parent: 'pool' });
    expect((await read(gw, '/budgets/pool')).spent_usd).toBe(0.045);
  });

  it('can count tokens', async () => {
    gw.simulator.script(usage(100, 1000));
    await call(gw, 'tokens');
    expect((await call(gw, 'tokens')).body).toMatchObject({ budget_id: 'tokens', remaining_tokens: 900 });
  });

  it('gives each API key a counter of its own', async () => {
    gw.simulator.script({ ...usage(10, 1000), times: Infinity });
    const newKey = async () => (await gw.admin('POST', '/teams/users/keys', {})).json();
    const [first, second] = [await newKey(), await newKey()];
    const statuses = [];
    for (const token of [first.key, first.key, second.key, undefined])
      statuses.push((await call(gw, 'users', chat(), { token })).status);
    expect(statuses).toEqual([200, 429, 200, 200]);
    expect(await read(gw, '/budgets/per-key')).toMatchObject({ subject_count: 2, spent_usd: 0.03006 });
    expect((await read(gw, '/budgets/per-key/subjects')).items.map(({ id }: any) => id)).toContain(`users/${first.id}`);
  });

  it('covers a fallback with a new hold when the first attempt may have been billed', async () => {
    gw.simulator.script({ cut: {} });
    const reply = await call(gw, 'fallback', chat({ model: 'chain' }));
    expect(gw.simulator.requests.filter(({ operation }) => operation === 'Converse')).toHaveLength(1);
    const row = await rowOf(gw, reply);
    expect(row.usage_estimated).toBe(true);
    expect(row.in_doubt_usd).toBeGreaterThan(0.015);
    expect(await read(gw, '/budgets/fallback')).toMatchObject({ spent_usd: row.cost_usd, held_usd: 0 });
  });

  it("that is spent for a route's first model sends the call to the next", async () => {
    const reply = await call(gw, 'thrifty', chat({ model: 'chain' }));
    expect(reply.headers).toMatchObject({ 'x-gateway-model': 'spare', 'x-budget-id': 'thrifty-monthly' });
    expect(gw.simulator.requests).toHaveLength(1);
    expect((await call(gw, 'thrifty')).body.budget_id).toBe('no-house');
  });

  it('is charged what was seen of a reply whose usage is all zeros, with the rest in doubt', async () => {
    gw.simulator.script(usage(0, 0));
    const row = await rowOf(gw, await call(gw, 'zeros'));
    expect(row).toMatchObject({ usage_estimated: true, completion_tokens: 11 });
    expect(row.cost_usd + row.in_doubt_usd).toBeGreaterThan(0.015);
  });

  it('is charged in full, with an alarm, when a provider bills more than was held', async () => {
    gw.counted.length = 0;
    gw.simulator.script(usage(0, 5000));
    const before = nano((await read(gw, '/budgets/zeros-monthly')).spent_usd);
    await call(gw, 'zeros');
    expect(nano((await read(gw, '/budgets/zeros-monthly')).spent_usd) - before).toBe(75_000_000);
    expect(gw.counted).toContain('HoldExceeded');
  });

  it('counts tokens for free when it is empty', async () => {
    const reply = await call(gw, 'empty', chat({ max_tokens: undefined }), { path: '/v1/messages/count_tokens' });
    expect(reply.status).toBe(200);
    expect((await call(gw, 'empty')).body.error.code).toBe('budget_exhausted');
    expect((await read(gw, '/usage/empty')).current_period).toMatchObject({ requests: 0, cost_usd: 0 });
  });
});

describe('a call whose worst case does not fit', () => {
  const messages = { path: '/v1/messages' };

  it('gets a lower output limit and thinking budget, and leaves room for parallel calls', async () => {
    const provider = holdBack(gw);
    const body = chat({ max_tokens: 128_000, thinking: { type: 'enabled', budget_tokens: 60_000 } });
    const replies = Array.from({ length: 4 }, () => gw.post(messages.path, body, { team: 'agent' }));
    await provider.reached(4);
    provider.release();
    const limits = gw.simulator.requests.map(({ body }) => body.inferenceConfig.maxTokens);
    expect(Math.max(...limits)).toBeGreaterThan(13_000);
    expect(sum(limits) * 15_000).toBeLessThan(nano(0.6));
    for (const reply of await Promise.all(replies)) {
      expect(reply.status).toBe(200);
      const [, tokens, thinking] = /max_tokens=(\d+), thinking.budget_tokens=(\d+)/.exec(
        reply.headers.get('x-gateway-adjusted')!,
      )!;
      expect(limits).toContain(Number(tokens));
      expect(Number(thinking)).toBeLessThan(Number(tokens));
    }
  });

  it('is counted by the provider when only the bound on its input is too large', async () => {
    const reply = await call(gw, 'counted', chat({}, 'word '.repeat(6000)));
    expect(reply.status).toBe(200);
    expect(gw.simulator.requests.map(({ operation }) => operation)).toEqual(['CountTokens', 'Converse']);
  });

  it('is told that the budget is busy, not exhausted, and can wait for room', async () => {
    const patient = await gw.sibling({
      config: { ...(await gw.platform.config.current()).file, settings: { budget_wait_seconds: 25 } },
    });
    const provider = holdBack(gw);
    const first = gw.post('/v1/chat/completions', chat(), { team: 'busy' });
    await provider.reached();
    const busy = await call(other, 'busy');
    expect([busy.status, busy.body.error.code, busy.headers['x-should-retry']]).toEqual([
      429,
      'budget_busy',
      undefined,
    ]);
    const codex = await call(other, 'busy', { model: 'house', input: 'Hi' }, { path: '/v1/responses' });
    expect([codex.status, codex.body.error.code]).toEqual([503, 'budget_busy']);

    const { promise: looked, resolve } = Promise.withResolvers<void>();
    let looks = 0;
    const stop = gw.standIns.faults.observe(({ body }) => body.includes('budget#busy#') && ++looks === 2 && resolve());
    const waiting = call(patient, 'busy');
    await looked;
    stop();
    provider.release();
    expect([(await first).status, (await waiting).status]).toEqual([200, 200]);
  });

  it('is never the lot of a coding agent on the standard tier', async () => {
    const system = [{ type: 'text', text: 'context '.repeat(40_000), cache_control: { type: 'ephemeral' } }];
    gw.simulator.script({
      reply: { usage: { inputTokens: 5, cacheWrite5mTokens: 0, cacheReadTokens: 80_000, outputTokens: 300 } },
      times: 14,
    });
    for (let turn = 0; turn < 14; turn++) {
      const reply = await call(gw, 'standard', chat({ max_tokens: 64_000, system }), messages);
      expect([reply.status, reply.headers['x-gateway-adjusted']]).toEqual([200, undefined]);
    }
  });
});

describe('caps', () => {
  it("lower the output and the reasoning to the team's and the use case's", async () => {
    const thinking = { type: 'enabled', budget_tokens: 8000 };
    const reply = await call(gw, 'capped', chat({ max_tokens: 20_000, thinking }), { path: '/v1/messages' });
    expect(reply.headers['x-gateway-adjusted']).toBe('max_tokens=4000, thinking.budget_tokens=1024');
    expect(gw.simulator.requests[0]!.body).toMatchObject({
      inferenceConfig: { maxTokens: 4000 },
      additionalModelRequestFields: { thinking: { budget_tokens: 1024 } },
    });
    const brief = await call(gw, 'capped', chat({ max_tokens: undefined }), {
      headers: { 'x-gateway-use-case': 'brief' },
    });
    expect(brief.headers['x-gateway-adjusted']).toBe('max_tokens=50');
  });

  it('send a limit for a call that names none, and refuse a service tier that has no price', async () => {
    const reply = await call(gw, 'plain', chat({ max_tokens: undefined, service_tier: 'priority' }));
    expect(gw.simulator.requests[0]!.body.inferenceConfig.maxTokens).toBe(64_000);
    expect(reply.headers['x-gateway-adjusted']).toBe('service_tier=default');
  });
});

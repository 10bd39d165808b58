import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { startGateway, type TestGateway } from '../support/gateway.ts';
import { patientStoreClient } from '../support/patience.ts';
import { rpc } from '../tools/client.ts';
import { said, serveScripted } from '../tools/servers.ts';
import { call, chat, DAY, HOUSE, MINUTE, read, rowOf, stoppedClock, teamsNamed } from './support.ts';

const clock = stoppedClock();
const limited = (limits: object) => ({ tier: 'enterprise', limits });
let gw: TestGateway;

let target: Awaited<ReturnType<typeof serveScripted>>;
afterAll(() => target.close());
beforeAll(async () => {
  target = await serveScripted(() => ({ result: said('Done.') }));
  gw = await startGateway({
    clock,
    // Or a slow machine would time the store out, and change which calls are admitted.
    storeClient: patientStoreClient,
    config: {
      models: { house: HOUSE, spare: HOUSE },
      teams: {
        burst: limited({ rpm: 10 }),
        slide: limited({ rpm: 4 }),
        tokens: limited({ tpm: 3000 }),
        daily: limited({ daily_tokens: 2000 }),
        huge: limited({ tpm: 9_000_000 }),
        models: limited({ rpm: 3 }),
        ...teamsNamed('watched down tools'),
      },
      mcp: { allow: ['true'], targets: { desk: { url: target.url, prefix: false } } },
      rate_limits: {
        'house-only': { scope: 'team', team: 'models', models: ['hou*'], rpm: 1 },
        watch: { scope: 'team', team: 'watched', rpm: 1, mode: 'monitor' },
        fragile: { scope: 'team', team: 'down', rpm: 0 },
        writes: { scope: 'team', tools: ['write_*'], rpm: 2 },
      },
    },
  });
});
beforeEach(() => clock.advance(MINUTE - (clock.now() % MINUTE)));
afterEach(() => {
  gw.simulator.reset();
  gw.standIns.faults.clear();
});
afterAll(() => gw.close());

async function statuses(team: string, count: number, body = chat()) {
  const seen = [];
  for (let n = 0; n < count; n++) seen.push((await call(gw, team, body)).status);
  return seen;
}

it('admits no more than a limit that is cut into stripes, and most of it even in very large calls', async () => {
  gw.simulator.script({ reply: { usage: { inputTokens: 149_990, outputTokens: 10 } }, times: Infinity });
  expect((await call(gw, 'huge')).headers['x-ratelimit-limit-tokens']).toBe('9000000');
  // Four stripes hold 15 such calls each, and a call tries three of them.
  const served = 1 + (await statuses('huge', 75)).filter((status) => status === 200).length;
  expect(served).toBe(60);
  expect((await call(gw, 'huge')).body.error.message).toMatch(/^TPM limit exceeded \(9\d{6}\/9000000 /);
});

describe('requests a minute', () => {
  it('admit exactly the limit of a burst over two instances, even when every write is applied twice', async () => {
    const other = await gw.sibling();
    gw.standIns.faults.add({ service: 'dynamodb', operation: 'UpdateItem', effect: 'twice' });
    const replies = await Promise.all(Array.from({ length: 30 }, (_, n) => call(n % 2 ? gw : other, 'burst')));
    expect(replies.filter(({ status }) => status === 200)).toHaveLength(10);
    expect(replies.find(({ status }) => status === 429)).toMatchObject({
      headers: { 'retry-after': '66', 'x-ratelimit-limit-requests': '10', 'x-ratelimit-remaining-requests': '0' },
      body: {
        allowed: false,
        retry_after_seconds: 66,
        reason: 'RPM limit exceeded (11/10 requests per minute)',
        error: { code: 'rate_limited' },
      },
    });
    expect((await read(gw, '/usage/burst')).current_period.requests).toBe(10);
  });

  it('slide, so that a new minute brings no second burst, and Retry-After is enough', async () => {
    clock.advance(59_000);
    expect(await statuses('slide', 4)).toEqual([200, 200, 200, 200]);
    clock.advance(2000);
    const refusal = await call(gw, 'slide');
    expect(refusal.body.retry_after_seconds).toBe(14);
    clock.advance(14_000);
    expect(await statuses('slide', 2)).toEqual([200, 429]);
  });

  it('do not count a call that another limit refused', async () => {
    expect(await statuses('models', 4)).toEqual([200, 429, 429, 429]);
    expect((await call(gw, 'models')).body.rate_limit_id).toBe('house-only');
    expect(await statuses('models', 3, chat({ model: 'spare' }))).toEqual([200, 200, 429]);
  });

  it('only report a breach in monitor mode', async () => {
    const replies = [await call(gw, 'watched'), await call(gw, 'watched')];
    const rows = await Promise.all(replies.map((reply) => rowOf(gw, reply)));
    expect(rows.map((row) => [row.status, JSON.parse(row.detail).rate_limits_exceeded])).toEqual([
      ['ok', undefined],
      ['ok', ['watch']],
    ]);
  });

  it('fail open, with an alarm', async () => {
    expect(await statuses('down', 1)).toEqual([429]);
    gw.standIns.faults.add({ service: 'dynamodb', body: 'rate#fragile', effect: 'fail' });
    expect(await statuses('down', 1)).toEqual([200]);
    expect(gw.counted).toContain('FailedOpen');
  });

  it('limit tools apart from models', async () => {
    const outcomes = [];
    for (const name of ['write_a', 'read_a', 'write_b', 'write_a'])
      outcomes.push((await rpc(gw, 'tools/call', { name }, { team: 'tools' })).error?.data.code);
    expect(outcomes).toEqual([undefined, undefined, undefined, 'rate_limited']);
    expect(await statuses('tools', 1)).toEqual([200]);
  });
});

describe('token limits', () => {
  it('admit on an estimate, are corrected at settlement, and leave out cache reads', async () => {
    gw.simulator.script({
      reply: { usage: { inputTokens: 400, cacheReadTokens: 90_000, outputTokens: 1000 } },
      times: 2,
    });
    expect(await statuses('tokens', 2, chat({ max_tokens: 60_000 }))).toEqual([200, 200]);
    const refusal = await call(gw, 'tokens', chat(), { path: '/v1/messages' });
    expect(refusal.body.reason).toMatch(/^TPM limit exceeded \(\d+\/3000 tokens per minute\)$/);
    expect(refusal.headers).toMatchObject({
      'x-ratelimit-remaining-tokens': '200',
      'anthropic-ratelimit-tokens-remaining': '200',
    });
  });

  it('let a call that is larger than the limit into an empty day, and start again at midnight', async () => {
    expect(await statuses('daily', 2, chat({}, 'word '.repeat(2000)))).toEqual([200, 429]);
    const { body } = await call(gw, 'daily');
    expect(body.retry_after_seconds).toBe((DAY - (clock.now() % DAY)) / 1000);
    clock.advance(body.retry_after_seconds * 1000);
    expect(await statuses('daily', 1)).toEqual([200]);
  });
});

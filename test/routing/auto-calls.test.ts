import { afterAll, beforeAll, beforeEach, expect, it } from 'vitest';
import { startSimulator } from '../../local/simulator/index.ts';
import { startGateway, type TestGateway } from '../support/gateway.ts';
import { call, model, sentTo } from './support.ts';

/** It stands still, so that no quota window ends in the middle of a test. */
let nowMs = Math.floor(Date.now() / 60_000) * 60_000;
let gw: TestGateway;
let other: any;
let vendor: Awaited<ReturnType<typeof startSimulator>>;

beforeAll(async () => {
  vendor = await startSimulator();
  const subscription = { type: 'openai-compatible', base_url: vendor.baseUrls.compatible, billing: 'subscription' };
  const team = (...allowed_models: string[]) => ({ tier: 'enterprise', allowed_models });
  gw = await startGateway({
    clock: { now: () => nowMs },
    config: {
      teams: {
        search: team('small', 'large'),
        counted: team('counted', 'small'),
        told: team('told', 'small'),
        plan: team('plan-*'),
      },
      providers: {
        counted: { ...subscription, quota: { requests: 2 } },
        told: subscription,
        plan: { ...subscription, quota: { requests: 10 } },
      },
      models: {
        ...model('small', 1, { power: 3 }),
        ...model('large', 5, { power: 8 }),
        ...model('counted', 5, { power: 5, provider: 'counted' }),
        ...model('plan-best', 5, { power: 5, provider: 'plan', quota: { requests: 1 } }),
        ...model('plan-rest', 5, { power: 6, provider: 'plan' }),
        ...model('told', 5, { power: 5, provider: 'told' }),
      },
      routes: { persistent: { strategy: { mode: 'auto', max_attempts: 2 } } },
    },
  });
  other = await gw.sibling();
});
beforeEach(() => gw.simulator.reset());
afterAll(() => Promise.all([gw.close(), vendor.close()]));

/** Moves the clock past the moment for which a process trusts its own view of the quota. */
async function serverOf(gateway: any, options: object) {
  nowMs += 3000;
  return (await call(gateway, 'auto', options)).servedBy;
}

it('auto dispatches once, unless a route allows more', async () => {
  gw.simulator.script({ model: 'test.small', fail: 503, times: 2 });
  expect([(await call(gw, 'auto')).status, sentTo(gw, 'large').length]).toEqual([502, 0]);
  expect((await call(gw, 'persistent')).servedBy).toBe('large');
});

it('a conversation keeps its deployment in every process, whether or not it has a name', async () => {
  const strong = { 'x-gateway-min-power': '7' };
  const named = { 'x-correlation-id': 'chat-1' };
  await serverOf(gw, { headers: { ...named, ...strong } });
  expect(await serverOf(other, { headers: named })).toBe('large');
  expect(await serverOf(other, { headers: { 'x-correlation-id': 'chat-2' } })).toBe('small');

  const turns = (...texts: string[]) => ({
    messages: texts.map((content, n) => ({ role: n % 2 ? 'assistant' : 'user', content })),
  });
  await serverOf(gw, { headers: strong, body: turns('Plan a garden.') });
  expect(await serverOf(other, { body: turns('Plan a garden.', 'Leeks.', 'More?') })).toBe('large');
  expect(await serverOf(other, { body: turns('Plan a shed.', 'Planks.', 'More?') })).toBe('small');
});

it('processes share a configured quota, and return to it in the next window', async () => {
  nowMs = Math.ceil(nowMs / 60_000) * 60_000;
  const team = { team: 'counted' };
  const servers = [await serverOf(gw, team), await serverOf(other, team), await serverOf(gw, team)];
  expect(servers).toEqual(['counted', 'counted', 'small']);
  const { quota_pools } = await (await gw.admin('GET', '/routing/status')).json();
  expect(quota_pools).toContainEqual({ provider: 'counted', pool: 'counted', remaining_pct: 0 });
  nowMs += 60_000;
  expect(await serverOf(other, team)).toBe('counted');
});

it("a provider's 429 empties its pool for every process until its Retry-After", async () => {
  vendor.script({ fail: { status: 429, headers: { 'retry-after': '30' } } });
  expect((await call(gw, 'auto', { team: 'told' })).status).toBe(429);
  expect(await serverOf(other, { team: 'told' })).toBe('small');
  nowMs += 30_000;
  expect(await serverOf(other, { team: 'told' })).toBe('told');
});

it("a model's own pool empties without the provider's, by its count or by a 429", async () => {
  nowMs = Math.ceil(nowMs / 60_000) * 60_000;
  const team = { team: 'plan' };
  expect([await serverOf(gw, team), await serverOf(other, team)]).toEqual(['plan-best', 'plan-rest']);
  const { quota_pools } = await (await gw.admin('GET', '/routing/status')).json();
  expect(quota_pools.filter(({ provider }: any) => provider === 'plan')).toEqual([
    { provider: 'plan', pool: 'plan', remaining_pct: 80 },
    { provider: 'plan', model: 'plan-best', pool: 'plan/plan-best', remaining_pct: 0 },
  ]);
  nowMs += 60_000;
  vendor.script({ fail: { status: 429, headers: { 'retry-after': '300' } } });
  expect((await call(gw, 'auto', team)).status).toBe(429);
  nowMs += 60_000;
  expect(await serverOf(other, team)).toBe('plan-rest');
});

it('a prepaid call costs a budget nothing, until an admin sets a price for it', async () => {
  const cost = async () => Number((await call(gw, 'told', { team: 'told' })).headers.get('x-budget-cost-usd') ?? NaN);
  expect(await cost()).toBe(0);
  await gw.admin('PUT', '/pricing/told/test.told', { input: 1, output: 1 });
  expect(await cost()).toBeGreaterThan(0);
});

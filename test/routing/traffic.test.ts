import { afterAll, beforeAll, expect, it } from 'vitest';
import { skippableClock } from '../support/clock.ts';
import { startGateway, type TestGateway } from '../support/gateway.ts';
import { call, model, models, targets } from './support.ts';

const clock = skippableClock();
let gw: TestGateway;
const gone = { model: 'claude-haiku-4-5', provider: 'anthropic' };

const ROUTES: Record<string, [route: object, lines: string[]]> = {
  unconfigured: [
    { targets: [gone, ...targets('a', 'b')] },
    [
      'claude-haiku-4-5 on anthropic skipped: The provider anthropic is not configured',
      'a serving: Takes the calls, since those before it are skipped',
      'b standby: Tried when those before it fail',
    ],
  ],
  ranked: [
    { targets: [{ model: 'a' }, { model: 'b', priority: 1 }] },
    ['a standby: Tried when those before it fail', 'b serving: Takes the calls'],
  ],
  balanced: [
    { strategy: { mode: 'loadbalance' }, targets: [{ model: 'a', weight: 3 }, gone, { model: 'b', weight: 0 }] },
    [
      'a serving: Takes 100% of the calls, not 75%, since another is skipped',
      'claude-haiku-4-5 on anthropic skipped: The provider anthropic is not configured',
      'b skipped: Its weight is 0',
    ],
  ],
  ruled: [
    { strategy: { mode: 'conditional' }, targets: [{ ...gone, when: 'llm.has_images' }, ...targets('a', 'b')] },
    [
      'claude-haiku-4-5 on anthropic skipped: The provider anthropic is not configured. The calls that a rule sends here fail',
      'a serving: Takes the calls when no rule holds',
      'b skipped: No rule chooses it',
    ],
  ],
  capped: [
    { strategy: { mode: 'single', max_price: { input: 5 } }, targets: targets('dear', 'a', 'b') },
    [
      'dear skipped: $9 per million input tokens is above the ceiling of $5',
      'a serving: Takes the calls, since those before it are skipped',
      'b skipped: Only the first target is used',
    ],
  ],
  nested: [
    { targets: [{ targets: [gone] }, { model: 'a' }, { name: 'rest', targets: targets('ranked') }] },
    [
      'A group skipped: None of its targets can serve',
      '  claude-haiku-4-5 on anthropic skipped: The provider anthropic is not configured',
      'a serving: Takes the calls, since those before it are skipped',
      'rest standby: Tried when those before it fail',
      '  ranked standby: Takes the calls',
    ],
  ],
};

beforeAll(async () => {
  const routes = Object.fromEntries(Object.entries(ROUTES).map(([name, [route]]) => [name, route]));
  gw = await startGateway({
    clock,
    config: {
      teams: { search: { tier: 'enterprise' }, narrow: { allowed_models: ['b'] } },
      models: { ...models('a', 'b', 'sick'), ...model('dear', 9) },
      routes: { ...routes, shaky: { targets: targets('sick', 'b') }, passing: { retry: { attempts: 1 } } },
    },
  });
});
afterAll(() => gw.close());

async function targetsOf(name: string, query = '') {
  const { items } = await (await gw.admin('GET', `/routing/status/routes${query}`)).json();
  return items.find(({ id }: any) => id === name).targets;
}

it.each(Object.entries(ROUTES))('says where calls go, and they go there: %s', async (name, [, lines]) => {
  const found = await targetsOf(name);
  expect(found.map((one: any) => `${'  '.repeat(one.depth)}${one.label} ${one.state}: ${one.reason}`)).toEqual(lines);
  expect((await call(gw, name)).servedBy).toBe(found.find(({ state }: any) => state === 'serving').label);
});

it("applies a team's own limits, and does not guess the model of a route that names none", async () => {
  expect(await targetsOf('unconfigured', '?team=narrow')).toMatchObject([
    {},
    { state: 'skipped' },
    { state: 'serving' },
  ]);
  expect(await targetsOf('passing')).toMatchObject([{ label: 'The model asked for', state: 'serving' }]);
});

it('tells one failure from a target that is skipped, and from one that is untested', async () => {
  gw.simulator.script({ model: 'test.sick', fail: 503, times: 5 });
  await call(gw, 'shaky');
  expect(await targetsOf('shaky')).toMatchObject([{ state: 'serving', health: 'failing' }, { state: 'standby' }]);
  for (let more = 0; more < 4; more++) await call(gw, 'shaky');
  expect(await targetsOf('shaky')).toMatchObject([{ state: 'skipped', health: 'down' }, { state: 'serving' }]);
  clock.skip(10_001);
  expect(await targetsOf('shaky')).toMatchObject([{ state: 'serving', health: 'untested' }, { state: 'standby' }]);
});

it('previews a route without saving it, and refuses what a save would refuse', async () => {
  const preview = (id: string, route: object) =>
    gw.admin('POST', '/routing/preview', { id, route, call: { team: 'search' } });
  expect(await (await preview('ranked', { targets: [gone, { model: 'dear' }] })).json()).toMatchObject({
    targets: [{ state: 'skipped' }, { state: 'serving' }],
    call: { candidates: [{ model: 'dear' }] },
  });
  expect((await call(gw, 'ranked')).servedBy).toBe('b');
  expect((await (await preview('ranked', { model: 'nested' })).json()).error.message).toContain('cycle');
});

import { afterAll, beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { skippableClock } from '../support/clock.ts';
import { startGateway, type TestGateway } from '../support/gateway.ts';
import { call, models, sentTo, targets, watchCacheTable } from './support.ts';

/** A circuit outlives its test, so each test has a primary of its own, and a route of that name with "-route". */
const PRIMARIES = [
  'healthy',
  'down',
  'shared',
  'flaky',
  'growing',
  'herd',
  'denied',
  'blamed',
  'inline',
  'slow',
  'ruled',
  'alone',
  'cut',
  'restarted',
  'shaken',
  'missed',
];
const clock = skippableClock();
let gw: TestGateway;
let other: any;

const fail = (name: string, failure: any, more = {}) =>
  gw.simulator.script({ model: `test.${name}`, fail: failure, times: Infinity, ...more });
const attemptsAt = (name: string) => sentTo(gw, name).length;

async function send(count: number, name: string, options: any = {}) {
  const servers = [];
  for (let n = 0; n < count; n++) servers.push((await call(options.through ?? gw, `${name}-route`, options)).servedBy);
  return servers;
}

async function circuit(name: string) {
  const { circuits } = await (await gw.admin('GET', '/routing/status')).json();
  return circuits.find((one: any) => one.models.includes(name));
}

beforeAll(async () => {
  const role = (name: string) => ({ tier: 'enterprise', role_arn: `arn:aws:iam::123456789012:role/${name}` });
  gw = await startGateway({
    clock,
    config: {
      teams: { search: role('search'), support: role('support') },
      models: models('spare', ...PRIMARIES),
      routes: {
        ...Object.fromEntries(PRIMARIES.map((name) => [`${name}-route`, { targets: targets(name, 'spare') }])),
        'hasty-route': { strategy: { max_latency_ms: 20 }, targets: targets('slow', 'spare') },
        'strict-route': {
          breaker: { failures: 2, unhealthy_when: 'response.code == 200' },
          targets: targets('ruled', 'spare'),
        },
        'alone-route': { targets: targets('alone') },
      },
    },
  });
  other = await gw.sibling();
});
beforeEach(() => gw.simulator.reset());
afterAll(() => gw.close());

describe('the circuit breaker', () => {
  it('adds no store call to a healthy request, but for a read now and then', async () => {
    await send(1, 'healthy');
    const touched = watchCacheTable(gw);
    await send(3, 'healthy');
    // What providers have refused is read once in a while, whatever the calls.
    expect(touched.filter((key) => !key.includes('lessons'))).toEqual([]);
    fail('healthy', 503, { times: 1 });
    await send(1, 'healthy');
    expect(touched).not.toEqual([]);
  });

  it('opens after five failures in a row, and one probe closes it', async () => {
    const outage = fail('down', 503);
    expect(await send(8, 'down')).toEqual(Array(8).fill('spare'));
    expect(attemptsAt('down')).toBe(5);
    expect(await circuit('down')).toMatchObject({ state: 'open', scope: 'shared', failures: 5, trips: 1 });
    outage.remove();
    clock.skip(10_001);
    expect((await circuit('down')).state).toBe('half_open');
    expect(await send(2, 'down')).toEqual(['down', 'down']);
    expect(await circuit('down')).toBeUndefined();
  });

  it('adds up failures across processes, and closes for all of them', async () => {
    const outage = fail('shared', 500);
    await send(3, 'shared');
    await send(4, 'shared', { through: other });
    expect(attemptsAt('shared')).toBe(5);
    await send(3, 'shared');
    expect(attemptsAt('shared')).toBe(6);
    outage.remove();
    clock.skip(10_001);
    expect([await send(1, 'shared'), await send(1, 'shared', { through: other })].flat()).toEqual(['shared', 'shared']);
  });

  it('starts counting again after a success in any process that then fails', async () => {
    fail('flaky', 503, { times: 4 });
    await send(4, 'flaky');
    clock.skip(5);
    await send(1, 'flaky', { through: other });
    fail('flaky', 503, { times: 4 });
    await send(4, 'flaky', { through: other });
    expect(await send(1, 'flaky', { through: other })).toEqual(['flaky']);
  });

  it.each([
    ['restarted', 5],
    ['shaken', 2],
  ])('is cleared by a process that never saw it fail: %s, after %i failures', async (name, times) => {
    fail(name, 503, { times });
    await send(times, name);
    clock.skip(5);
    const fresh = await gw.sibling();
    await send(1, 'healthy', { through: fresh });
    expect((await circuit(name)).failures).toBe(times);
    await send(1, name, { through: fresh });
    expect(await circuit(name)).toBeUndefined();
  });

  it('is cleared by a process that was running all along, but not by its successes from before the failures', async () => {
    await send(1, 'missed', { through: other });
    fail('missed', 503, { times: 5 });
    await send(5, 'missed');
    clock.skip(30_001);
    await send(1, 'healthy', { through: other });
    expect((await circuit('missed')).state).toBe('half_open');
    await send(1, 'missed', { through: other });
    expect(await circuit('missed')).toBeUndefined();
  });

  it('doubles the cool-down after each failed probe', async () => {
    fail('growing', 503);
    await send(5, 'growing');
    for (const [index, seconds] of [20, 40, 80].entries()) {
      clock.skip(seconds * 500 + 1);
      const before = clock.now();
      await send(2, 'growing');
      expect(attemptsAt('growing')).toBe(6 + index);
      const until = Date.parse((await circuit('growing')).open_until);
      expect(until).toBeGreaterThanOrEqual(before + seconds * 1000);
      expect(until).toBeLessThanOrEqual(clock.now() + seconds * 1000);
    }
  });

  it('lets only one of many calls probe', async () => {
    const outage = fail('herd', 503);
    await send(5, 'herd');
    await send(1, 'herd', { through: other });
    outage.remove();
    clock.skip(10_001);
    const release = Promise.withResolvers<void>();
    gw.simulator.script({ model: 'test.herd', stall: { until: release.promise }, times: Infinity });
    let answered = 0;
    const replies = Array.from({ length: 10 }, async (_, n) => {
      const response = await (n % 2 ? gw : other).post('/v1/chat/completions', {
        model: 'herd-route',
        max_tokens: 9,
        messages: [{ role: 'user', content: 'Hi' }],
      });
      if (++answered === 9) release.resolve();
      return response.headers.get('x-gateway-model');
    });
    expect((await Promise.all(replies)).filter((name) => name === 'herd')).toHaveLength(1);
  });

  it.each([403, 429])("keeps one team's %i from opening it for the others", async (status) => {
    clock.skip(400_000);
    const trouble = fail('denied', status, { role: '*support' });
    await send(7, 'denied', { team: 'support' });
    expect(attemptsAt('denied')).toBe(5);
    expect((await circuit('denied')).scope).toBe('team:support');
    expect(await send(1, 'denied')).toEqual(['denied']);
    trouble.remove();
    clock.skip(10_001);
    expect(await send(1, 'denied', { team: 'support' })).toEqual(['denied']);
  });

  it('does not count faults in the request', async () => {
    fail('blamed', 400, { times: 6 });
    expect((await send(7, 'blamed')).at(-1)).toBe('blamed');
  });

  it('counts streams that break part of the way through', async () => {
    gw.simulator.script({ model: 'test.cut', exception: { afterEvents: 3, status: 500 }, times: Infinity });
    expect((await send(6, 'cut', { body: { stream: true } })).slice(4)).toEqual(['cut', 'spare']);
  });

  it('is not moved by an inline route', async () => {
    fail('inline', 503, { times: 6 });
    await send(6, 'inline', {
      headers: { 'x-portkey-config': JSON.stringify({ targets: targets('inline', 'spare') }) },
    });
    expect(await circuit('inline')).toBeUndefined();
    expect(await send(1, 'inline')).toEqual(['inline']);
  });

  it("keeps a route's impatience, and its unhealthy_when, to that route", async () => {
    const stall = gw.simulator.script({ model: 'test.slow', stall: {}, times: Infinity });
    await send(5, 'hasty');
    stall.remove();
    expect(await circuit('slow')).toMatchObject({ scope: 'route:hasty-route', state: 'open' });
    expect(await send(1, 'slow')).toEqual(['slow']);
    expect(await send(3, 'strict')).toEqual(['ruled', 'ruled', 'spare']);
    expect(await send(1, 'ruled')).toEqual(['ruled']);
  });

  it('answers 503 when a route has no healthy target, but still tries a model that is asked for by name', async () => {
    fail('alone', 503, { times: 5 });
    await send(5, 'alone');
    const reply = await call(gw, 'alone-route');
    expect([reply.status, reply.error.code]).toEqual([503, 'no_healthy_target']);
    expect(reply.error.message).toContain('alone: its circuit is open');
    expect(Number(reply.headers.get('retry-after'))).toBeGreaterThan(0);
    clock.skip(5);
    expect((await call(gw, 'alone')).status).toBe(200);
    expect(await send(1, 'alone')).toEqual(['alone']);
  });
});

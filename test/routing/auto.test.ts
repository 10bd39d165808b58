import { describe, expect, it } from 'vitest';
import { quotaReport } from '../../lambdas/core/infra/http/rate-limit-headers.ts';
import { configOf, model, plan, targets } from './support.ts';

const hosted = (more: object) => ({ type: 'openai-compatible', base_url: 'http://127.0.0.1:1/v1', ...more });
const config = configOf({
  teams: { search: { allowed_models: ['m-*'] } },
  providers: {
    lab: hosted({ billing: 'fixed' }),
    seats: hosted({ billing: 'subscription' }),
    shop: hosted({}),
    partner: hosted({ auto: true }),
  },
  models: {
    ...model('m-tiny', 0.1, { power: 2, context_window: 4000, abilities: { tools: false, vision: false } }),
    ...model('m-small', 0.5, { power: 4, abilities: { vision: false } }),
    ...model('m-mid', 1, { power: 6 }),
    ...model('m-thinker', 3, { power: 7, abilities: { reasoning: { form: 'effort' } } }),
    ...model('m-unrated', 0.001),
    ...model('m-hidden', 0.001, { power: 5, internal: true }),
    ...model('m-shop', 0.001, { power: 5, provider: 'shop' }),
    ...model('m-partner', 5, { power: 8, provider: 'partner' }),
    ...model('m-seat', 10, { power: 9, provider: 'seats' }),
    ...model('m-seat-2', 10, { power: 10, provider: 'seats' }),
    ...model('m-lab', 50, { power: 1, provider: 'lab' }),
  },
  routes: {
    thrice: { strategy: { mode: 'auto', max_attempts: 3, min_power: 2, max_power: 7 } },
    listed: { strategy: { mode: 'auto' }, targets: targets('m-mid', 'm-hidden') },
  },
});
const between = (min: number, max: number) => ({ 'x-gateway-min-power': `${min}`, 'x-gateway-max-power': `${max}` });
const auto = (options: object = {}) => plan(config, 'auto', { headers: between(2, 7), ...options });

describe('model: auto', () => {
  it('takes the cheapest within the bounds, once, and gives a reason for every other deployment', () => {
    const { names, steps, excluded, why } = auto();
    expect(names).toEqual(['m-tiny']);
    expect(why('m-small')).toBe('costs more than m-tiny');
    expect(why('m-unrated')).toBe('has no power rating');
    expect(why('m-shop')).toContain('opted in');
    expect(why('m-lab')).toBe('power is below 2');
    expect(why('nova-micro')).toContain('allowed models');
    const chatDeployments = config.models.all
      .filter((one) => one.kind === 'chat' && !one.internal)
      .flatMap((one) => one.deployments.filter(({ spare }) => !spare));
    expect(steps.length + excluded.length).toBe(chatDeployments.length);
  });

  it.each([
    ['tools', { request: { tools: [{ name: 't', schema: {} }] } }, 'm-small'],
    [
      'an image',
      { request: { messages: [{ role: 'user', parts: [{ type: 'image', base64: 'A'.repeat(3e6) }] }] } },
      'm-mid',
    ],
    ['reasoning', { request: { reasoning: { effort: 'high' } } }, 'm-thinker'],
    ['reasoning off', { request: { reasoning: { effort: 'none' } } }, 'm-tiny'],
    ['a long prompt', { text: 'word'.repeat(2000) }, 'm-small'],
    ['an open circuit', { signals: { openForMs: (key: string) => (key.includes('tiny') ? 5000 : 0) } }, 'm-small'],
    ['a provider pin', { headers: { 'x-portkey-provider': 'shop' } }, 'm-shop'],
    ['a provider that opted in', { headers: between(8, 8) }, 'm-partner'],
  ])('with %s', (_what, options, expected) => expect(auto(options).names).toEqual([expected]));

  it.each([
    [4, undefined, (1000 + 2048) * 0.5e-6],
    [6, undefined, (1000 + 4096) * 1e-6],
    [8, undefined, (1000 + 8192) * 5e-6],
    [8, 100, (1000 + 100) * 5e-6],
  ])('at power %i and limit %s, estimates $%f for 4,000 bytes', (power, maxOutputTokens, expected) => {
    const [step] = auto({ headers: between(power, power), text: 'é'.repeat(2000), request: { maxOutputTokens } }).steps;
    expect(step?.score).toBeCloseTo(expected, 9);
  });

  it('counts prepaid as free, and breaks the tie by lower power', () => {
    expect(auto({ headers: {} }).names).toEqual(['m-lab']);
    expect(auto({ headers: between(2, 10) }).names).toEqual(['m-seat']);
  });

  it('prices a subscription up to list as its last fifth is used, and drops every model of an empty pool', () => {
    const at = (left: number, min = 9) =>
      auto({
        headers: between(min, 10),
        text: '',
        request: { maxOutputTokens: 1000 },
        signals: { quotaLeft: ({ provider }: any) => (provider === 'seats' ? left : 1) },
      });
    expect([1, 0.2, 0.1, 0.05].map((left) => at(left).steps[0]?.score)).toEqual([0, 0, 0.005, 0.0075]);
    expect(at(0.05, 8).names).toEqual(['m-partner']);
    expect(at(0).error()).toMatchObject({
      status: 503,
      message: expect.stringContaining('m-seat, m-seat-2: its quota pool is empty'),
    });
  });

  it('settles equal costs by prepaid, then power, then health, then order', () => {
    const free = (name: string, power: number, more = {}) => model(name, 0, { power, ...more });
    const tied = configOf({
      teams: { search: { allowed_models: ['t-*'] } },
      providers: { lab: hosted({ billing: 'fixed' }) },
      models: {
        ...free('t-strong', 6),
        ...free('t-ill', 5),
        ...free('t-first', 5),
        ...free('t-second', 5),
        ...free('t-prepaid', 9, { provider: 'lab' }),
      },
      routes: { all: { strategy: { mode: 'auto', max_attempts: 5 } } },
    });
    const load = (key: string) => ({ health: key.includes('t-ill') ? 0.5 : 1, latencySeconds: 0 });
    expect(plan(tied, 'all', { signals: { load } }).names).toEqual([
      't-prepaid',
      't-first',
      't-second',
      't-ill',
      't-strong',
    ]);
  });

  it('takes the quicker of equals, and pays for speed only where a route puts a price on it', () => {
    const timed = configOf({
      teams: { search: { allowed_models: ['t-*'] } },
      models: {
        ...model('t-a', 1, { power: 5 }),
        ...model('t-b', 1, { power: 5 }),
        ...model('t-dear', 2, { power: 5 }),
      },
      routes: { hurried: { strategy: { mode: 'auto', usd_per_second: 0.01 } } },
    });
    const at = (name: string, seconds: Record<string, number>) =>
      plan(timed, name, {
        signals: { load: (key: string) => ({ health: 1, latencySeconds: seconds[/t-(\w+)/.exec(key)![1]!] }) },
      });
    expect(at('auto', { a: 2.5, b: 1.5, dear: 0.1 }).names).toEqual(['t-a']);
    expect(at('auto', { a: 9, b: 1.5, dear: 0.1 }).why('t-a')).toBe('costs the same, and is slower than t-b');
    expect(at('hurried', { a: 9, b: 1.5, dear: 0.1 }).names).toEqual(['t-dear']);
    expect(at('hurried', { a: 9, b: 0.2, dear: 0.1 }).names).toEqual(['t-b']);
  });

  it("tries more models only where a route allows, and the caller cannot widen the route's bounds", () => {
    expect(plan(config, 'thrice', { headers: between(1, 10) }).names).toEqual(['m-tiny', 'm-small', 'm-mid']);
    expect(plan(config, 'listed').names).toEqual(['m-hidden']);
  });

  it('stays with a conversation only while its deployment still passes every filter', () => {
    const stuckTo = 'm-thinker bedrock/test.m-thinker@us-east-1';
    expect(auto({ stuckTo }).names).toEqual(['m-thinker']);
    expect(auto({ stuckTo, headers: between(2, 6) }).names).toEqual(['m-tiny']);
  });

  it('never goes outside the bounds, and says why each model is out', () => {
    const error = auto({ headers: between(3, 3) }).error();
    expect(error.status).toBe(400);
    expect(error.message).toMatch(/m-tiny, m-lab: power is below 3/);
    expect(error.message).toMatch(/m-small, m-mid.*: power is above 3/);
  });

  it.each([between(0, 5), between(5, 11), between(6, 5), { 'x-gateway-min-power': 'high' }])(
    'refuses the bounds %j',
    (headers) => expect(() => auto({ headers })).toThrow(/^x-gateway-m(in|ax)-power: /),
  );
});

describe('rate-limit headers', () => {
  it.each([
    [
      {
        'x-ratelimit-limit-requests': '100',
        'x-ratelimit-remaining-requests': '90',
        'x-ratelimit-limit-tokens': '1000',
        'x-ratelimit-remaining-tokens': '100',
        'x-ratelimit-reset-tokens': '6m0.5s',
      },
      200,
      { left: 0.1, untilMs: 360_500 },
    ],
    [
      {
        'anthropic-ratelimit-requests-limit': '50',
        'anthropic-ratelimit-requests-remaining': '5',
        'anthropic-ratelimit-requests-reset': '1970-01-01T00:00:30Z',
      },
      200,
      { left: 0.1, untilMs: 30_000 },
    ],
    [{ 'retry-after': '7' }, 429, { left: 0, untilMs: 7000 }],
    [{ 'x-ratelimit-limit-tokens': '-1', 'x-ratelimit-remaining-tokens': '-1' }, 200, undefined],
    [{ 'x-ratelimit-limit-tokens': '0', 'x-ratelimit-remaining-tokens': 'many' }, 200, undefined],
  ])('reads %j', (headers, status, expected) => expect(quotaReport(headers, status, 0)).toEqual(expected));
});

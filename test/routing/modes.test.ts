// biome-ignore-all lint/suspicious/noThenProperty: Portkey's name for the field
import { describe, expect, it } from 'vitest';
import { createLoadTracker } from '../../lambdas/core/health/load.ts';
import { loadScore } from '../../lambdas/core/planning/ordering.ts';
import { configOf, model, models, plan, targets } from './support.ts';

const weighted = (weights: object) => Object.entries(weights).map(([name, weight]) => ({ model: name, weight }));
const config = configOf({
  teams: { search: {}, narrow: { allowed_models: ['b', 'c'] } },
  models: { ...models('a', 'b', 'c'), ...model('dear', 100) },
  routes: {
    one: { strategy: { mode: 'single' }, targets: targets('a', 'b') },
    split: { strategy: { mode: 'loadbalance' }, targets: weighted({ a: 60, b: 30, c: 10, dear: 0 }) },
    tiers: {
      targets: [
        { model: 'c', priority: 1 },
        { model: 'a', priority: 0 },
        { model: 'b', priority: 0 },
      ],
    },
    scored: { strategy: { mode: 'eval_score' }, targets: targets('a', 'b', 'c') },
    capped: { strategy: { max_price: { output: 10 } }, targets: targets('dear', 'a') },
    frugal: {
      strategy: { max_cost_usd: 0.01 },
      targets: [{ model: 'dear' }, { model: 'dear', override_params: { max_tokens: 10 } }],
    },
    outer: { targets: targets('one', 'c') },
    ruled: {
      strategy: {
        mode: 'conditional',
        conditions: [
          {
            query: { $and: [{ 'metadata.plan': { $in: ['paid', 'trial'] } }, { 'params.max_tokens': { $gte: 100 } }] },
            then: 'best',
          },
          { query: { $or: [{ 'metadata.user': { $regex: '^qa-' } }, { 'metadata.env': 'test' }] }, then: 'b' },
          { when: 'request.headers["x-lane"] == "fast"', then: 'b' },
        ],
        default: 'c',
      },
      targets: [{ name: 'best', override_params: { model: 'a' } }, ...targets('b', 'c')],
    },
  },
});

function shares(name: string, options: (n: number) => object = () => ({}), on = config) {
  const firsts = Array.from(
    { length: 2000 },
    (_, n) => plan(on, name, { call: { id: `call-${n}` }, ...options(n) }).keys[0]!,
  );
  return (part: string) => firsts.filter((key) => key.includes(part)).length / firsts.length;
}

describe('route modes', () => {
  it('single uses the first target that the team may', () => {
    expect(plan(config, 'one').names).toEqual(['a']);
    expect(plan(config, 'one', { team: 'narrow' }).names).toEqual(['b']);
    expect(plan(config, 'outer').names).toEqual(['a', 'c']);
  });

  it('loadbalance follows the weights, and never uses a weight of 0', () => {
    const share = shares('split');
    for (const [name, expected] of Object.entries({ a: 0.6, b: 0.3, c: 0.1 })) {
      expect(Math.abs(share(`test.${name}@`) - expected)).toBeLessThan(0.03);
    }
    expect(plan(config, 'split').names.toSorted()).toEqual(['a', 'b', 'c']);
  });

  it("keeps a correlation id on one target, and moves only a lost target's conversations", () => {
    const firsts = new Set<string>();
    for (let n = 0; n < 60; n++) {
      const first = (id: string, signals = {}) =>
        plan(config, 'split', { call: { id, correlationId: `talk-${n}` }, signals }).names[0]!;
      firsts.add(first('x'));
      expect(first('y')).toBe(first('x'));
      const withoutB = first('z', { openForMs: (key: string) => (key.includes('test.b') ? 1000 : 0) });
      if (first('x') !== 'b') expect(withoutB).toBe(first('x'));
    }
    expect(firsts.size).toBe(3);
  });

  it('prefers the better of two within a priority group, and keeps lower groups for last', () => {
    const load = (key: string) => ({ health: 1, latencySeconds: key.includes('test.a') ? 2 : 0.2 });
    const share = shares('tiers', () => ({ signals: { load } }));
    expect(Math.abs(share('test.b') - 0.75)).toBeLessThan(0.03);
    expect(share('test.c')).toBe(0);
    expect(plan(config, 'tiers').names[2]).toBe('c');
  });

  it('scores health / (1 + latency), on averages weighted 0.3 that are forgotten after five minutes', () => {
    let nowMs = 0;
    const tracker = createLoadTracker({ now: () => nowMs });
    tracker.note('a', { healthy: true, latencyMs: 1000 });
    tracker.note('a', { healthy: false, latencyMs: 2000 });
    expect(loadScore(tracker.of('a'))).toBeCloseTo(0.7 / (1 + 1.3));
    nowMs += 300_000;
    expect(loadScore(tracker.of('a'))).toBe(1);
  });

  it.each([
    [{ plan: 'paid' }, 100, {}, 'a'],
    [{ plan: 'paid' }, 99, {}, 'c'],
    [{ user: 'qa-7' }, 100, {}, 'b'],
    [{ env: 'test' }, 100, {}, 'b'],
    [{}, 100, { 'x-lane': 'fast' }, 'b'],
    [{ plan: { toString: 1 } }, 100, {}, 'c'],
  ])('conditional sends %j with %i tokens and %j to %s', (metadata, maxOutputTokens, more, expected) => {
    const headers = { 'x-portkey-metadata': JSON.stringify(metadata), ...more };
    expect(plan(config, 'ruled', { headers, request: { maxOutputTokens } }).names).toEqual([expected]);
  });

  it('eval_score puts the best first and the unscored last', () => {
    expect(plan(config, 'scored', { request: { promptScores: { c: 0.9, b: 0 } } }).names).toEqual(['c', 'b', 'a']);
    expect(plan(config, 'scored').names).toEqual(['a', 'b', 'c']);
  });

  it('passes over a target above a price ceiling, counting its overrides', () => {
    expect(plan(config, 'capped').names).toEqual(['a']);
    expect(plan(config, 'capped').why('dear')).toContain('ceiling of $10');
    expect(plan(config, 'frugal').steps.map(({ terms }) => terms.overrides)).toEqual([{ max_tokens: 10 }]);
  });

  it('keeps a continuation on the deployment that holds it', () => {
    const pinned = (key: string) => ({ call: { pinnedDeployment: key } });
    expect(plan(config, 'split', pinned('bedrock/test.c@us-east-1')).names).toEqual(['c']);
    expect(plan(config, 'a', pinned('bedrock/test.c@us-east-1')).error().param).toBe('previous_response_id');
    expect(plan(config, 'a', { ...pinned('bedrock/test.a@us-east-1'), team: 'narrow' }).error().code).toBe(
      'model_not_allowed',
    );
  });
});

describe('built-in routes', () => {
  const key = { api_key: { env: 'KEY' } };
  const everywhere = configOf({
    providers: {
      claude: { type: 'anthropic', ...key },
      openai: { type: 'openai', ...key },
      azure: { type: 'azure-openai', base_url: 'https://example.openai.azure.com', ...key },
    },
  });
  const providersOf = (on: object, name: string) => plan(on, name).steps.map(({ deployment }) => deployment.provider);

  it('skip providers that are not configured', () => {
    expect(providersOf(config, 'fallback-anthropic')).toEqual(['bedrock']);
    expect(providersOf(everywhere, 'fallback-anthropic')).toEqual(['bedrock', 'claude']);
    expect(providersOf(everywhere, 'fallback-openai')).toEqual(['openai', 'azure']);
    expect(plan(config, 'fallback-openai').error().message).toMatch(
      /openai is not configured.*azure-openai is not configured/,
    );
    expect(providersOf(everywhere, 'lowest-latency')).toHaveLength(3);
  });

  it('split 60/40 and 90/10', () => {
    expect(Math.abs(shares('loadbalance-multi', undefined, everywhere)('bedrock/') - 0.6)).toBeLessThan(0.03);
    expect(Math.abs(shares('ab-test-template')('sonnet-4-5') - 0.9)).toBeLessThan(0.03);
  });

  it.each([
    [100, 'claude-haiku-4-5'],
    [101, 'claude-sonnet-4-5'],
    [undefined, 'claude-sonnet-4-5'],
  ])('cost-optimized sends a limit of %s to %s', (maxOutputTokens, expected) => {
    expect(plan(config, 'cost-optimized', { request: { maxOutputTokens } }).names).toEqual([expected]);
  });
});

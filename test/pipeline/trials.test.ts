import { afterAll, beforeAll, beforeEach, expect, test, vi } from 'vitest';
import { createEmbeddedMetrics } from '../../lambdas/core/infra/embedded-metrics.ts';
import { createBackgroundCalls } from '../../lambdas/core/wiring/background-calls.ts';
import { POLICIES } from '../guardrails/support.ts';
import { prompt, registry } from '../prompts/support.ts';
import { startGateway, type TestGateway } from '../support/gateway.ts';

let gw: TestGateway;
beforeAll(async () => {
  gw = await startGateway({
    config: {
      settings: { suspend_after: { violations: 2, window_minutes: 5 }, breaker: { failures: 2 } },
      guardrails: { blocking: { mode: 'enforce', ...POLICIES }, later: { mode: 'async', ...POLICIES } },
      teams: {
        search: { tier: 'enterprise', guardrail: 'later' },
        european: { tier: 'enterprise', allowed_regions: ['eu-*'] },
      },
      use_cases: { bot: { team: 'search', guardrail: 'blocking', cache: true }, abroad: { team: 'european' } },
      budgets: { copies: { scope: 'shadow', limit_usd: 5 } },
      routes: {
        steady: { targets: [{ model: 'nova-pro' }] },
        copied: { model: 'nova-lite', shadow: { model: 'nova-micro', percent: 100, budget: 'copies' } },
      },
    },
  });
});
beforeEach(() => gw.simulator.reset());
afterAll(() => gw.close());

const read = async (path: string) => (await gw.admin('GET', path)).json();
const trial = async (message: string, fields: object = {}) =>
  (await gw.admin('POST', '/playground', { team: 'search', model: 'nova-lite', message, ...fields })).json();
const times = <Result>(count: number, work: () => Promise<Result>) => Promise.all(Array.from({ length: count }, work));

test('what a trial or an eval trips suspends nothing, alerts nobody and is in no report', async () => {
  const blocked = await times(5, () => trial('A turnip', { use_case: 'bot' }));
  expect(blocked.map(({ error }) => error.code)).toEqual(Array(5).fill('guardrail_blocked'));
  expect((await trial('A turnip')).detail.guardrails_deferred).toEqual(['later']);
  const abroad = { team: 'european', use_case: 'abroad', model: 'us.amazon.nova-lite-v1:0' };
  for (const { error } of await times(2, () => trial('Hello', abroad))) expect(error.code).toBe('region_not_allowed');
  const cases = Array(3).fill({ variables: { tone: 'brief', text: 'turnip' }, expect: { contains: 'x' } });
  expect((await registry(gw).release(prompt('roots', {}, { cases, use_case: 'bot' }))).failures).toHaveLength(3);

  await gw.idle();
  expect((await read('/suspensions')).items).toEqual([]);
  expect((await read('/alerts')).items).toEqual([]);
  for (const name of ['blocking', 'later']) {
    expect(await read(`/guardrails/${name}/report`)).toMatchObject({ calls: 0, hits: 0 });
  }
});

test.each([{ kind: 'trial' }, { kind: 'eval', run: 'run', role: 'case', caseIndex: 0 }] as const)(
  'five calls of the purpose $kind that run out of their own time open no circuit',
  async (purpose) => {
    gw.simulator.script({ stall: {}, times: Infinity });
    const calls = createBackgroundCalls(gw.platform);
    const call = { caller: { team: 'european', clientId: 'test', claims: {} }, purpose, remainingMs: 2000 };
    const messages = [{ role: 'user' as const, parts: [{ type: 'text' as const, text: 'Hello' }] }];
    const request = { kind: 'generate' as const, model: 'steady', stream: false, system: [], tools: [], messages };
    for (const { error } of await times(5, () => calls.generate(call, request))) expect(error).toBeDefined();
    expect((await read('/routing/status')).circuits).toEqual([]);
  },
);

test("a trial's reply is not served to a client from the cache, and no trial is copied to a shadow", async () => {
  const first = await trial('The same question', { use_case: 'bot', max_tokens: 50 });
  expect(first.detail.cache).toBeUndefined();
  const body = { model: 'nova-lite', max_tokens: 50, messages: [{ role: 'user', content: 'The same question' }] };
  const live = await gw.post('/v1/chat/completions', body, { headers: { 'x-gateway-use-case': 'bot' } });
  expect(live.headers.get('x-gateway-cache')).toBe('miss');

  expect((await trial('Hello', { model: 'copied' })).model).toBe('nova-lite');
  await gw.idle();
  expect((await read('/budgets/copies')).spent_usd).toBe(0);
});

test("a trial's failure is not in the metric that the error alarm watches, and a client's is", async () => {
  const measured = vi.spyOn(gw.platform.metrics, 'call');
  gw.simulator.script({ fail: 500, times: Infinity });
  await trial('Hello', { team: 'european' });
  const body = { model: 'nova-lite', messages: [{ role: 'user', content: 'Hello' }] };
  await (await gw.post('/v1/chat/completions', body, { team: 'european' })).text();
  await gw.idle();

  const written = vi.spyOn(process.stdout, 'write').mockReturnValue(true);
  for (const call of measured.mock.calls) createEmbeddedMetrics('test').call(...call);
  const lines = written.mock.calls.map(([line]) => JSON.parse(String(line)));
  vi.restoreAllMocks();
  expect(lines.map(({ Requests, Errors }) => [Requests, Errors])).toEqual([
    [1, undefined],
    [1, 1],
  ]);
});

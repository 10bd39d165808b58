import { afterAll, beforeAll, beforeEach, expect, test } from 'vitest';
import { trialEventSchema } from '../../lambdas/admin/replies/playground.ts';
import { ADDRESS, POLICIES } from '../guardrails/support.ts';
import { prompt, registry } from '../prompts/support.ts';
import { framesOf } from '../support/formats.ts';
import { startGateway, type TestGateway } from '../support/gateway.ts';

let gw: TestGateway;
beforeAll(async () => {
  gw = await startGateway({
    config: {
      guardrails: { blocking: { mode: 'enforce', ...POLICIES }, watching: POLICIES },
      teams: {
        search: { tier: 'enterprise' },
        guarded: { tier: 'enterprise', guardrail: 'blocking' },
        stopped: { suspended: true },
      },
    },
  });
});
beforeEach(() => gw.simulator.reset());
afterAll(() => gw.close());

const begin = (fields: object) =>
  gw.admin('POST', '/playground/stream', { team: 'search', model: 'nova-lite', message: 'Hello', ...fields });

async function stream(fields: object) {
  const events: any[] = framesOf(await (await begin(fields)).text()).map(({ data }) => trialEventSchema.parse(data));
  const pieces = events.filter(({ type }) => type === 'text').map(({ text }) => text);
  return { start: events[0], pieces, ...events.at(-1).trial };
}

test('text arrives before the model has finished, and a call whose client has left is still billed', async () => {
  const { promise: until, resolve: release } = Promise.withResolvers<void>();
  gw.simulator.script({ reply: { text: ['One ', 'two ', 'three'] }, stall: { afterEvents: 2, until } });
  let seen = '';
  for await (const chunk of (await begin({})).body!) {
    seen += Buffer.from(chunk);
    if (seen.includes('One ')) break;
  }
  expect(seen).not.toContain('three');
  release();
  const row = (await gw.auditRows()).find(({ request_id }) => seen.includes(request_id));
  expect(row).toMatchObject({ status: 'ok', completion_tokens: 4 });
  expect(row.cost_usd).toBeGreaterThan(0);
});

test('it takes a conversation after a registry prompt', async () => {
  await registry(gw).push(prompt('summary'));
  const history = [{ role: 'assistant', content: 'Leeks are up.' }];
  const result = await stream({ prompt: 'summary:1', prompt_variables: { tone: 'dry', text: 'leeks' }, history });
  expect(result).toMatchObject({ prompt_ref: 'summary:1', request_id: result.start.request_id });
  expect(result.pieces.join('')).toBe(result.text);
  const texts = gw.simulator.requests.at(-1)!.body.messages.map(({ content }: any) => content[0].text);
  expect(texts).toEqual(['Summarise: leeks', 'Leeks are up.', 'Hello']);
});

test('it shows what the model got in place of what was masked', async () => {
  const result = await stream({ team: 'guarded', system: 'Be kind.', message: `Write to ${ADDRESS}` });
  expect(result.masked_input).toEqual(['Write to {EMAIL}']);
  expect(result.detail.guardrails[0].input).toEqual([{ policy: 'pii:EMAIL', action: 'mask' }]);
});

test('a call that fails has its cost, and what is in doubt', async () => {
  gw.simulator.script({ reply: { text: 'A turnip' } });
  const blocked = await stream({ team: 'guarded' });
  expect(blocked).toMatchObject({ pieces: [], error: { code: 'guardrail_blocked' }, usage: { completion_tokens: 2 } });
  expect(blocked.cost_usd).toBeGreaterThan(0);
  const cut = await stream({ message: '[[simulate cut]]' });
  expect([cut.error.code, cut.pieces.length > 0, cut.in_doubt_usd > 0]).toEqual(['provider_error', true, true]);
});

test.each([
  [{ team: 'stopped' }, 403],
  [{ team: 'nobody' }, 404],
  [{ message: undefined }, 400],
])('%o is refused before any stream begins', async (fields, status) => {
  expect((await begin(fields)).status).toBe(status);
});

test.each(['input', 'output'])('a profile in shadow is tried on an %s as if it were enforced', async (source) => {
  const tryText = async (text: string) =>
    (await gw.admin('POST', '/playground/guardrails/watching', { team: 'search', text, source })).json();
  expect(await tryText(`For ${ADDRESS}`)).toMatchObject({ guardrail_result: 'masked', text: 'For {EMAIL}' });
  expect((await tryText('A turnip')).detail.guardrails[0][source]).toEqual([
    { policy: 'word:CUSTOM', action: 'block' },
  ]);
  expect(await tryText('Hello')).toMatchObject({ guardrail_result: 'passed', text: 'Hello' });
  expect(new Set(gw.simulator.requests.map(({ operation }) => operation))).toEqual(new Set(['ApplyGuardrail']));
  expect(await (await gw.admin('GET', '/guardrails/watching/report')).json()).toMatchObject({ calls: 0, hits: 0 });
});

test('a dry run neither promotes a draft nor withdraws the live version', async () => {
  const { push, request, evaluate } = registry(gw);
  async function dryRun() {
    await evaluate('notes', 1, { dry_run: true });
    return request('GET', '/notes/versions/1/eval?dry_run=true');
  }
  await push(prompt('notes'));
  expect(await dryRun()).toMatchObject({ status: 'draft', eval: { status: 'passed' }, eval_score: 1 });
  expect(await evaluate('notes')).toMatchObject({ status: 'approved' });
  gw.simulator.script({ reply: { text: 'Something else' } });
  const failed = await dryRun();
  expect(failed).toMatchObject({ eval: { status: 'failed' }, eval_score: 0, failures: [{ case: 'case 1' }] });
  const kept = await request('GET', '/notes/versions/1/eval');
  expect(kept).toMatchObject({ status: 'approved', eval: { status: 'passed' }, eval_score: 1, failures: [] });
});

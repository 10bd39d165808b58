import { rmSync } from 'node:fs';
import { afterAll, beforeAll, beforeEach, describe, expect, it, onTestFinished } from 'vitest';
import { copyToShadow } from '../../lambdas/core/operations/model/shadow.ts';
import { comparison } from '../../lambdas/jobs/shadow-judge.ts';
import { SAVED_QUERIES } from '../../lib/state/saved-queries.ts';
import { queryAudit } from '../../local/audit/query.ts';
import { openSpool } from '../../local/audit/spool.ts';
import { ADDRESS, bodyFor, POLICIES, send } from '../guardrails/support.ts';
import { APIS, PATHS } from '../support/formats.ts';
import { startGateway, type TestGateway } from '../support/gateway.ts';
import { temporaryFolder } from '../support/process.ts';
import { rowOf } from '../support/rows.ts';
import { call, chat, model, plan, sentTo } from './support.ts';

let gw: TestGateway;
const trial = (shadow: object = {}, more: object = {}) => ({
  model: 'live',
  shadow: { model: 'candidate', percent: 100, budget: 'trials', ...shadow },
  ...more,
});

beforeAll(async () => {
  const team = (more = {}) => ({ tier: 'enterprise', ...more });
  gw = await startGateway({
    config: {
      settings: { suspend_after: { violations: 1, window_minutes: 5 }, breaker: { failures: 1 } },
      teams: {
        search: team({ role_arn: 'arn:aws:iam::123456789012:role/search' }),
        narrow: team({ allowed_models: ['live'] }),
        american: team({ allowed_regions: ['us-*'] }),
        europe: team({ allowed_regions: ['eu-*'] }),
        guarded: team({ guardrail: 'strict-words' }),
        payer: team(),
      },
      guardrails: { 'strict-words': { mode: 'enforce', ...POLICIES } },
      budgets: { trials: { scope: 'shadow', limit_usd: 5 }, spent: { scope: 'shadow', limit_usd: 0 } },
      models: {
        ...model('live'),
        ...model('candidate', 10, { internal: true }),
        ...model('judge', 1, { internal: true }),
        ...model('abroad', 1, { region: 'eu-west-1' }),
      },
      routes: {
        trial: trial(),
        shaped: trial({}, { override_params: { temperature: 0.2 } }),
        quarter: trial({ percent: 25 }),
        judged: trial({ judge: { model: 'judge', percent: 100, criteria: 'Ripeness' } }),
        unsampled: trial({ judge: { model: 'judge', percent: 0 } }),
        'judged-abroad': trial({ judge: { model: 'abroad', percent: 100 } }),
        broke: trial({ budget: 'spent' }),
        overseas: trial({ model: 'abroad' }),
        european: trial({ model: 'abroad' }, { model: 'abroad' }),
      },
      use_cases: { bot: { team: 'american', route: 'overseas' }, brief: { team: 'search', max_output_tokens: 9 } },
    },
  });
});
beforeEach(() => gw.simulator.reset());
afterAll(() => gw.close());

async function copyOf({ headers }: { headers: Headers }) {
  const rows = await gw.auditRows();
  return rows.find(({ detail }) => JSON.parse(detail ?? '{}').shadow_of === headers.get('x-request-id'));
}

describe('shadow traffic', () => {
  it("audits the copy's cost and latency, and charges its own budget and not the team's", async () => {
    gw.simulator.script({ reply: { text: 'Hi', usage: { inputTokens: 100, outputTokens: 20 } }, times: 2 });
    const reply = await call(gw, 'trial', { team: 'payer' });
    expect(await copyOf(reply)).toMatchObject({
      status: 'ok',
      team: 'payer',
      model: 'candidate',
      routing_decision: 'shadow:trial',
      cost_usd: 0.0012,
      budget_remaining_usd: 4.9988,
      latency_ms: expect.any(Number),
    });
    const { current_period } = await (await gw.admin('GET', '/usage/payer')).json();
    expect(current_period).toMatchObject({ requests: 1, cost_usd: 0.00012 });
  });

  it.each(APIS)("copies a %s stream as a plain call, under the team's role", async (format) => {
    const reply = await send(gw, PATHS[format], bodyFor(format, 'Hello.', { model: 'trial', stream: true }));
    expect([reply.row.model, (await copyOf(reply)).status]).toEqual(['live', 'ok']);
    const [[original], [copy]] = [sentTo(gw, 'live'), sentTo(gw, 'candidate')];
    expect(copy).toMatchObject({ operation: 'Converse', roleArn: 'arn:aws:iam::123456789012:role/search' });
    expect(copy.body.messages).toEqual(original.body.messages);
  });

  it("gives the copy the route's overrides and the use case's caps", async () => {
    await call(gw, 'shaped', { headers: { 'x-gateway-use-case': 'brief' } });
    expect(sentTo(gw, 'candidate')[0].body.inferenceConfig).toEqual({ maxTokens: 9, temperature: 0.2 });
  });

  it('answers the caller while the candidate hangs, and opens no circuit when it fails', async () => {
    const { promise: until, resolve: release } = Promise.withResolvers<void>();
    const hanging = gw.simulator.script({ model: 'test.candidate', stall: { until }, fail: 500 });
    const response = await gw.post('/v1/chat/completions', chat('trial'));
    expect((await response.json()).choices[0].message.content).toContain('Hello.');
    await hanging.reached();
    release();
    expect(await copyOf(response)).toMatchObject({ status: 'error', error_code: 'provider_error' });
    expect((await (await gw.admin('GET', '/routing/status')).json()).circuits).toEqual([]);
  });

  it('copies its share of calls', async () => {
    const config = await gw.platform.config.current();
    const planned: any = { decision: plan(config, 'quarter'), request: { kind: 'generate' } };
    const afterReply: unknown[] = [];
    for (let n = 0; n < 2000; n++) {
      const original: any = {
        id: `request-${n}`,
        config,
        team: config.teams.search,
        purpose: { kind: 'client' },
        journal: { note() {} },
        afterReply: (work: unknown) => afterReply.push(work),
      };
      copyToShadow(gw.platform, original, planned);
    }
    expect(afterReply.length / 2000).toBeCloseTo(0.25, 1);
  });

  it('makes one copy of a job that is delivered twice', async () => {
    const { jobs } = gw.platform;
    const { submit } = jobs;
    jobs.submit = async (...job) => void (await Promise.all([submit(...job), submit(...job)]));
    await call(gw, 'trial').finally(() => Object.assign(jobs, { submit }));
    expect(sentTo(gw, 'candidate')).toHaveLength(1);
  });
});

describe('policy on shadow calls', () => {
  it.each([
    ['trial', 'narrow', 'model_not_allowed'],
    ['overseas', 'american', 'region_not_allowed'],
    ['broke', 'search', 'budget_exhausted'],
  ])('refuses the copy of %s for %s with %s, and serves the caller', async (route, team, error_code) => {
    const reply = await call(gw, route, { team });
    expect([reply.status, await copyOf(reply)]).toMatchObject([200, { status: 'refused', error_code }]);
    expect([...sentTo(gw, 'candidate'), ...sentTo(gw, 'abroad')]).toEqual([]);
  });

  it("does not count a candidate's region as a violation by the use case", async () => {
    const reply = await call(gw, 'live', { team: 'american', headers: { 'x-gateway-use-case': 'bot' } });
    expect((await copyOf(reply)).error_code).toBe('region_not_allowed');
    expect(gw.standIns.events.filter(({ detail }: any) => /violation|suspended/.test(detail.type))).toEqual([]);
  });

  it("makes no copy for a team that excludes the gateway's region, where the copy would wait", async () => {
    const reply = await call(gw, 'european', { team: 'europe' });
    expect([(await rowOf(gw, reply)).detail.shadow, sentTo(gw, 'abroad').length]).toEqual(['skipped', 1]);
  });

  it('copies the input as it was masked, and a blocked one not at all', async () => {
    const say = (content: string) =>
      call(gw, 'trial', { team: 'guarded', body: { messages: [{ role: 'user', content }] } });
    await say(`Write to ${ADDRESS}`);
    expect((await say('A turnip')).error.code).toBe('guardrail_blocked');
    expect(sentTo(gw, 'candidate').map(({ body }: any) => body.messages[0].content)).toEqual([
      [{ text: 'Write to {EMAIL}' }],
    ]);
  });
});

describe('the judge', () => {
  const taskOf = (request: any) => JSON.parse(request.body.messages[0].content[0].text);
  function script(real: string, copy: string, judgement: (task: any) => string) {
    gw.simulator.script({ model: 'test.live', reply: { text: real } });
    gw.simulator.script({ model: 'test.candidate', reply: { text: copy } });
    gw.simulator.script({ model: 'test.judge', reply: (request: any) => ({ text: judgement(taskOf(request)) }) });
  }
  const forRipe = ({ A, B }: any) => `I looked.\n**${A === B ? 'Tie' : A === 'ripe' ? 'A' : 'B'}**`;
  async function judgeOf(id: string) {
    const rows = (await gw.auditRows()).map((row) => ({ ...row, detail: JSON.parse(row.detail ?? '{}') }));
    return rows.find(({ detail }) => detail.shadow_of === id && detail.shadow_role === 'judge');
  }
  const ask = (route: string, team = 'search', stream = false) =>
    send(gw, PATHS.chat, bodyFor('chat', 'Hello.', { model: route, stream }), { team });

  it.each([
    ['green', 'ripe', 'better', false],
    ['ripe', 'green', 'worse', true],
    ['ripe', 'ripe', 'same', true],
  ])("finds a real %s and a copy's %s to be %s, at the shadow budget's cost", async (real, copy, verdict, stream) => {
    script(real, copy, forRipe);
    const { text, row } = await ask('judged', 'search', stream);
    const judged = await judgeOf(row.request_id);
    expect([text, judged.detail.shadow_verdict, judged.detail.budgets]).toEqual([real, verdict, ['trials']]);
    expect(taskOf(sentTo(gw, 'judge')[0])).toMatchObject({ criteria: 'Ripeness', conversation: 'user: Hello.' });
    expect(JSON.stringify(judged)).not.toMatch(/ripe|green|looked/);
  });

  it('puts each reply first about half of the time, and takes only a last line for a verdict', () => {
    const reply = (text: string): any => ({ parts: [{ type: 'text', text }], stopReason: 'end' });
    const asked: any = { system: [], tools: [], messages: [{ role: 'user', parts: reply('x'.repeat(70_000)).parts }] };
    const judging = { model: 'judge', real: reply('real').parts };
    const all = Array.from({ length: 400 }, (_, n) => comparison(`call-${n}`, asked, judging, reply('copy')));
    const tasks = all.map(({ request }: any) => JSON.parse(request.messages[0].parts[0].text));
    expect(all.map(({ verdictOf }) => verdictOf(reply('A')))).toEqual(
      tasks.map(({ A }) => (A === 'copy' ? 'better' : 'worse')),
    );
    expect(tasks.filter(({ A }) => A === 'copy').length / 400).toBeCloseTo(0.5, 1);
    expect(tasks[0].conversation.length).toBeLessThan(61_000);
    const unclear = [reply('A\nis quoted here'), reply(''), { ...reply('A'), stopReason: 'max_tokens' }];
    expect(unclear.map(all[0]!.verdictOf)).toEqual(['undecided', 'undecided', 'undecided']);
  });

  it('reports quality beside cost and latency', async () => {
    await gw.idle();
    const dataDir = temporaryFolder();
    onTestFinished(() => rmSync(dataDir, { recursive: true }));
    const spool = await openSpool(dataDir);
    for (const row of await gw.auditRows()) spool.append(JSON.stringify(row));
    await spool.close();
    const { rows } = await queryAudit(dataDir, SAVED_QUERIES['shadow-results'].sql);
    const judged: any = rows.find(({ route }: any) => route === 'judged');
    expect(judged).toMatchObject({ candidate: 'candidate', copies: 3, better: 1, same: 1, worse: 1, undecided: 0 });
    expect([judged.usd > judged.real_usd, judged.judge_usd > 0]).toEqual([true, true]);
    expect(rows.find(({ route }: any) => route === 'overseas')).toMatchObject({ copies: 2, failed: 2 });
  });

  it("is refused outside the team's regions", async () => {
    const { row } = await ask('judged-abroad', 'american');
    expect(await judgeOf(row.request_id)).toMatchObject({ status: 'refused', error_code: 'region_not_allowed' });
    expect(sentTo(gw, 'abroad')).toEqual([]);
  });

  it.each([false, true])('sees the real reply masked, and a blocked one not at all (stream: %s)', async (stream) => {
    script(`Ask ${ADDRESS}`, 'Ask', forRipe);
    await ask('judged', 'guarded', stream);
    script('A turnip', 'Ask', forRipe);
    await ask('judged', 'guarded', stream);
    await ask('unsampled');
    const seen = sentTo(gw, 'judge').map(taskOf);
    expect(seen.map(({ A, B }: any) => [A, B].sort())).toEqual([['Ask', 'Ask {EMAIL}']]);
  });
});

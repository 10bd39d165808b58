import { demoCall } from '../../../cli/demo/calls.ts';
import { skippableClock } from '../../support/clock.ts';
import { startGateway, type TestGateway } from '../../support/gateway.ts';
import { personToken } from '../../support/people.ts';

const DAY_MS = 86_400_000;

const MODELS: Record<string, string[]> = {
  engineering: ['claude-opus-4-5', 'claude-sonnet-4-5', 'claude-sonnet-4-5'],
  search: ['claude-sonnet-4-5', 'nova-pro', 'claude-haiku-4-5'],
  support: ['claude-sonnet-4-5', 'claude-haiku-4-5'],
};

const CONFIG = {
  settings: { accepted_warnings: ['teams.support.allowed_regions'] },
  teams: {
    engineering: { tier: 'enterprise', description: 'Coding agents and code review' },
    search: {
      tier: 'enterprise',
      allowed_models: ['claude-*', 'nova-*'],
      guardrail: 'public',
      description: 'Query rewriting and ranking',
    },
    support: { tier: 'enterprise', allowed_regions: ['eu-*'] },
  },
  guardrails: { public: { mode: 'enforce', blocked_words: ['turnip'] } },
  routes: { quick: { description: 'Cheap first', targets: [{ model: 'nova-lite' }, { model: 'claude-haiku-4-5' }] } },
  use_cases: { ranking: { team: 'search' } },
  budgets: {
    company: { scope: 'org', limit_usd: 100 },
    'engineering-monthly': { scope: 'team', team: 'engineering', limit_usd: 50, parent: 'company' },
    'search-monthly': { scope: 'team', team: 'search', limit_usd: 8, parent: 'company' },
    'search-users': { scope: 'user', team: 'search', limit_usd: 5, parent: 'search-monthly' },
    'support-tokens': { scope: 'team', team: 'support', limit_tokens: 5_000_000, period: 'weekly' },
  },
  rate_limits: { 'opus-per-user': { scope: 'user', models: ['claude-opus-*'], rpm: 60, tpm: 2_000_000 } },
};

async function sendMonthOfCalls(gw: TestGateway, clock: ReturnType<typeof skippableClock>, keys: string[]) {
  const days = new Date().getUTCDate();
  clock.skip(-days * DAY_MS);
  let index = 0;
  for (let day = 1; day <= days; day++) {
    clock.skip(DAY_MS);
    const isWeekend = new Date(clock.now()).getUTCDay() % 6 === 0;
    for (const [team, models] of Object.entries(MODELS)) {
      for (let call = 0; call < (isWeekend ? 1 : 3 + ((day * team.length) % 3)); call++) {
        const { path, body } = demoCall(index++ % 40, models[call % models.length]!, true);
        const padded = JSON.stringify(body).replace('The service', `${'word '.repeat(30_000 + day * 900)}The service`);
        await (await gw.post(path, padded, { team, token: team === 'search' ? keys[call % 2] : undefined })).text();
      }
    }
    await gw.idle();
  }
}

/** A gateway with something on every page of the console. */
export async function startCompany(): Promise<TestGateway> {
  const clock = skippableClock();
  const gw = await startGateway({ config: CONFIG, clock });
  const admin = async (method: string, path: string, body?: object, token?: string) => {
    const response = await gw.admin(method, path, body, { token });
    if (!response.ok) throw new Error(`${method} ${path}: ${await response.text()}`);
    return response.json();
  };
  const keys = [
    (await admin('POST', '/teams/search/keys', { name: 'Nightly index', user: 'indexer', limits: { rpm: 600 } })).key,
    (await admin('POST', '/teams/search/keys', { name: 'Notebook', user: 'analyst@example.com' })).key,
  ];
  await sendMonthOfCalls(gw, clock, keys);

  const say = async (team: string, content: string, model = 'claude-haiku-4-5') =>
    (
      await gw.post('/v1/chat/completions', { model, max_tokens: 20, messages: [{ role: 'user', content }] }, { team })
    ).text();
  await say('search', 'A turnip');
  await say('support', 'Hello', 'gpt-oss-120b');
  for (let call = 0; call < 3; call++) await say('engineering', '[[simulate fail 503]]', 'nova-lite');

  const lead = await personToken(gw, 'search-lead', ['gatehouse-team-search']);
  const raise = async (id: string, limit_usd: number, reason: string) =>
    admin('PUT', `/budgets/${id}`, { ...(await admin('GET', `/budgets/${id}`)), limit_usd, reason }, lead);
  const { id } = await raise('search-users', 50, 'For an experiment.');
  await admin('POST', `/approvals/${id}/reject`, { reason: 'Use a key with its own budget.' });
  await raise('search-monthly', 20, 'The new ranking model doubles our calls until the end of the quarter.');

  await admin('PUT', '/pricing/bedrock/us.amazon.nova-pro-v1:0', { input: 0.72, output: 2.88 });
  for (const [at, word] of ['Sales', 'Profit'].entries()) {
    await admin('POST', '/prompts', {
      id: 'summary',
      team: 'search',
      description: 'Summarises a result page',
      system: 'Summarise the text in a {{tone}} tone. Keep every figure.',
      model_affinity: ['nova-lite', 'claude-haiku-4-5'],
      evals: {
        cases: ['12%', word].map((contains) => ({
          variables: { tone: 'brief' },
          input: 'Sales rose 12%.',
          expect: { contains },
        })),
      },
    });
    await admin('POST', `/prompts/summary/versions/${at + 1}/eval`, {});
    await gw.idle();
  }
  await gw.runJob({ job: 'sweep' });
  return gw;
}

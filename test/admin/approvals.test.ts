import { afterAll, beforeAll, expect, test } from 'vitest';
import { startGateway, type TestGateway } from '../support/gateway.ts';
import { tryCall } from '../support/hello.ts';
import { personToken } from '../support/people.ts';

let gw: TestGateway;
const tokens: Record<string, string> = {};

const daily = (limit_usd: number, more: object = {}) => ({
  scope: 'team',
  team: 'search',
  period: 'daily',
  limit_usd,
  ...more,
});

beforeAll(async () => {
  gw = await startGateway({
    config: {
      teams: { search: {}, ads: { monthly_budget_usd: 0 } },
      budgets: { company: { scope: 'org', limit_usd: 1000 }, 'search-daily': daily(10), 'search-other': daily(10) },
      rate_limits: { 'search-users': { scope: 'user', team: 'search', rpm: 10, tpm: 1000 } },
    },
  });
  tokens.lead = await personToken(gw, 'lead', ['gatehouse-team-search', 'gatehouse-team-ads']);
  tokens.admin = await personToken(gw, 'admin', ['gatehouse-admin']);
  tokens.second = await personToken(gw, 'second', ['gatehouse-admin']);
});
afterAll(() => gw.close());

async function as(who: string, method: string, path: string, body?: object) {
  const response = await gw.admin(method, path, body, { token: tokens[who] });
  return { status: response.status, body: await response.json() };
}
const read = async (path: string) => (await as('admin', 'GET', path)).body;

test('a hard stop holds until a raise is rejected, resubmitted and approved, and every step is audited', async () => {
  const asked = await as('lead', 'PUT', '/teams/ads', { monthly_budget_usd: 500 });
  const path = `/approvals/${asked.body.id}`;
  expect([asked.status, asked.body.status, await tryCall(gw, { team: 'ads' })]).toEqual([
    202,
    'pending',
    'budget_exhausted',
  ]);

  expect((await as('lead', 'POST', `${path}/approve`)).status).toBe(403);
  expect((await as('admin', 'POST', `${path}/reject`, {})).body.error.param).toBe('reason');
  await as('admin', 'POST', `${path}/reject`, { reason: 'Too much' });
  expect([(await as('admin', 'POST', `${path}/approve`)).status, await tryCall(gw, { team: 'ads' })]).toEqual([
    409,
    'budget_exhausted',
  ]);
  await as('lead', 'POST', `${path}/resubmit`, { value: { monthly_budget_usd: 50 } });
  const approved = await as('admin', 'POST', `${path}/approve`);

  expect(approved.body.history).toMatchObject([
    { by: 'user:lead' },
    { status: 'rejected', reason: 'Too much' },
    { status: 'pending' },
    { status: 'approved', by: 'user:admin' },
  ]);
  expect([(await read('/teams/ads')).monthly_budget_usd, await tryCall(gw, { team: 'ads' })]).toEqual([50, 'ok']);
  const steps = (await gw.auditRows()).filter((row) => row.kind === 'admin' && row.status === 'ok');
  expect(steps.map((row) => [row.team, row.user_id, JSON.parse(row.detail).action])).toEqual([
    ['ads', 'lead', 'pending'],
    ['ads', 'admin', 'rejected'],
    ['ads', 'lead', 'pending'],
    ['ads', 'admin', 'approved'],
  ]);
});

test.each([
  ['a raised budget', '/budgets/search-daily', daily(11)],
  ['a shorter period', '/budgets/search-daily', daily(9, { period: 'hourly' })],
  ['a narrower reach', '/budgets/search-daily', daily(9, { models: ['nova-micro'] })],
  ['another unit', '/budgets/search-daily', daily(9, { limit_usd: undefined, limit_tokens: 5 })],
  ['failing open', '/budgets/search-daily', daily(9, { fail_open: true })],
  ['drawing on a parent', '/budgets/search-daily', daily(9, { parent: 'company', on_exhausted: 'parent_charged' })],
  ['a new budget', '/budgets/search-new', daily(1)],
  ["a raise of the tier's budget", '/budgets/search-monthly', daily(101, { period: 'monthly' })],
  ['a dropped limit', '/rate-limits/search-users', { scope: 'user', team: 'search', rpm: 5 }],
  ['monitor mode', '/rate-limits/search-users', { scope: 'user', team: 'search', rpm: 5, tpm: 5, mode: 'monitor' }],
  ["a limit over the tier's", '/teams/search', { limits: { rpm: 101 } }],
])('%s waits for an approval', async (_name, path, value) => {
  const before = (await read(path)).etag;
  const asked = await as('lead', 'PUT', path, value);
  expect([asked.status, (await read(path)).etag]).toEqual([202, before]);
  expect((await as('lead', 'PUT', path, value)).status).toBe(409);
  expect((await as('lead', 'POST', `/approvals/${asked.body.id}/withdraw`)).body.status).toBe('withdrawn');
});

test('a tighter limit applies at once, and removing it needs an approval', async () => {
  expect((await as('lead', 'PUT', '/budgets/search-daily', daily(4))).status).toBe(200);
  expect((await as('lead', 'PUT', '/teams/search', { limits: { rpm: 50, max_reasoning_effort: 'low' } })).status).toBe(
    200,
  );
  expect((await as('lead', 'DELETE', '/budgets/search-daily')).status).toBe(202);
  expect([(await read('/budgets/search-daily')).limit_usd, (await read('/teams/search')).limits.rpm]).toEqual([4, 50]);
});

test.each([
  ['PUT', '/teams/search', { tier: 'enterprise' }],
  ['DELETE', '/teams/search', undefined],
  ['PUT', '/budgets/everyone', { scope: 'org', limit_usd: 0 }],
  ['PUT', '/budgets/search-other', daily(1, { team: 'ads' })],
  ['POST', '/approvals', { resource: 'budgets', item: 'company', value: daily(1) }],
])('a team admin cannot even ask for %s %s %o', async (method, path, body) => {
  expect((await as('lead', method, path, body)).status).toBe(403);
});

test('nobody approves their own request, and of two decisions at once only one stands', async () => {
  const { body } = await as('admin', 'POST', '/approvals', {
    resource: 'budgets',
    item: 'search-extra',
    value: daily(7),
  });
  expect((await as('admin', 'POST', `/approvals/${body.id}/approve`)).body.error.message).toContain('own request');
  const decisions = await Promise.all([
    as('second', 'POST', `/approvals/${body.id}/approve`),
    as('admin', 'POST', `/approvals/${body.id}/reject`, { reason: 'No' }),
  ]);
  expect(decisions.map(({ status }) => status).sort()).toEqual([200, 409]);
  const isApproved = (await read(`/approvals/${body.id}`)).status === 'approved';
  expect((await read('/budgets/search-extra')).limit_usd).toBe(isApproved ? 7 : undefined);
});

test('an approval does not undo a change that was made after it was asked for', async () => {
  const asked = await as('lead', 'PUT', '/teams/ads', { monthly_budget_usd: 900 });
  await as('admin', 'POST', '/teams/ads/suspend');
  expect((await as('admin', 'POST', `/approvals/${asked.body.id}/approve`)).status).toBe(200);
  expect(await read('/teams/ads')).toMatchObject({ suspended: true, monthly_budget_usd: 900 });
});

test("a team admin's write honours If-Match, on the team's own budget too, and a raise can carry a reason", async () => {
  const lead = await personToken(gw, 'maps-lead', ['gatehouse-team-maps']);
  await as('admin', 'POST', '/teams', { id: 'maps', monthly_budget_usd: 100 });
  const put = (seen: any, changes: object) =>
    gw.admin(
      'PUT',
      '/budgets/maps-monthly',
      { ...seen, ...changes },
      { token: lead, headers: { 'if-match': seen.etag } },
    );

  const first = await read('/budgets/maps-monthly');
  expect((await put(first, { limit_usd: 50 })).status).toBe(200);
  expect((await put(first, { limit_usd: 500 })).status).toBe(412);
  const asked = await put(await read('/budgets/maps-monthly'), { limit_usd: 500, reason: 'A launch' });
  expect([asked.status, (await asked.json()).history[0].reason]).toEqual([202, 'A launch']);
});

test("a team admin's change to a team does not hide what the file says of it later", async () => {
  const { body: team } = await as('lead', 'GET', '/teams/search');
  expect((await as('lead', 'PUT', '/teams/search', { ...team, limits: { ...team.limits, rpm: 1 } })).status).toBe(200);
  const edited = { guardrail: 'mask-secrets', allowed_regions: ['eu-*'] };
  const redeployed = await gw.sibling({ config: { teams: { search: { ...edited, limits: { rpm: 50 } }, ads: {} } } });
  expect((await redeployed.platform.config.fresh()).teams.search).toMatchObject({ ...edited, limits: { rpm: 1 } });
});

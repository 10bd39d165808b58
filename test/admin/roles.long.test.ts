import { afterAll, beforeAll, expect, test } from 'vitest';
import { adminRoutes } from '../../lambdas/admin/functions.ts';
import { templateOf } from '../../lambdas/admin/openapi.ts';
import { SMALL_BILL } from '../finance/month.ts';
import { startGateway, type TestGateway } from '../support/gateway.ts';
import { personToken } from '../support/people.ts';

/** Every request is aimed at something of the team `search`. The other team is `ads`. */
const CALLERS = ['viewer', 'lead', 'otherLead', 'team', 'otherTeam', 'admin'] as const;
type Statuses = [viewer: number, lead: number, otherLead: number, team: number, otherTeam: number, admin: number];

const everyone: Statuses = [200, 200, 200, 200, 200, 200];
/** Each reads a list, from which the other team's lead gets nothing of `search`. */
const narrowed: Statuses = [200, 200, 200, 403, 403, 200];
const ownTeam = (otherLead = 404): Statuses => [200, 200, otherLead, 403, 403, 200];
const wholeOrg: Statuses = [200, 403, 403, 403, 403, 200];
const adminOnly = (status = 200): Statuses => [403, 403, 403, 403, 403, status];
const leadWrites = (lead: number, otherLead: number, admin = lead): Statuses => [403, lead, otherLead, 403, 403, admin];
const forPeople = (status: number): Statuses => [status, status, status, 403, 403, status];

type Request = { path: string; body?: object };
type Row = [statuses: Statuses | 'public', request?: string | (() => Request | Promise<Request>), noRole?: number];

let gw: TestGateway;
const tokens: Record<string, string> = {};
let count = 0;
const newName = () => `made-${++count}`;

async function send(token: string, method: string, { path, body }: Request) {
  const response = await gw.admin(method, path, body, { token });
  return { status: response.status, text: await response.text() };
}

async function setUp(method: string, path: string, body?: object, who = 'admin') {
  const { status, text } = await send(tokens[who]!, method, { path, body });
  expect(status, text).toBeLessThan(300);
  return JSON.parse(text);
}

const budget = { scope: 'team', team: 'search', period: 'daily', limit_usd: 10 };
const rateLimit = { scope: 'user', team: 'search', rpm: 1000 };
const route = { targets: [{ model: 'nova-pro' }] };
const price = { input: 1, output: 2 };
const PRICE = '/pricing/bedrock/amazon.nova-lite-v1:0';
const made = async (path: string, body: object) =>
  `${path}/${(await setUp('POST', path, { ...body, id: newName() })).id}`;

function resource(
  path: string,
  body: object,
  statuses: Record<'list' | 'read' | 'create' | 'replace' | 'remove', Statuses>,
) {
  return {
    [`GET ${path}`]: [statuses.list, () => made(path, body).then(() => ({ path }))],
    [`POST ${path}`]: [statuses.create, () => ({ path, body: { ...body, id: newName() } })],
    [`GET ${path}/{id}`]: [statuses.read, async () => ({ path: await made(path, body) })],
    [`PUT ${path}/{id}`]: [statuses.replace, async () => ({ path: await made(path, body), body })],
    [`DELETE ${path}/{id}`]: [statuses.remove, async () => ({ path: await made(path, body) })],
  } as Record<string, Row>;
}
const adminWrites = { create: adminOnly(201), replace: adminOnly(), remove: adminOnly(204) };
const ofTheOrg = { list: wholeOrg, read: wholeOrg, ...adminWrites };
const aLimit = {
  list: narrowed,
  read: ownTeam(),
  create: leadWrites(202, 403, 201),
  replace: leadWrites(200, 404),
  remove: leadWrites(202, 404, 204),
};

const asking = () => ({ resource: 'budgets', item: newName(), value: budget });
const approval = async () => `/approvals/${(await setUp('POST', '/approvals', asking(), 'lead')).id}`;
const definition = (id: string, system: string) => ({
  id,
  system,
  team: 'search',
  model_affinity: ['nova-pro'],
  evals: { cases: [{ input: 'Hello', expect: { pattern: '.' } }] },
});

/** A prompt with that many approved versions. */
async function prompt(versions = 1) {
  const id = newName();
  for (let version = 1; version <= versions; version++) {
    await setUp('POST', '/prompts', definition(id, `Version ${version}`));
    await setUp('POST', `/prompts/${id}/versions/${version}/eval`, {});
    await gw.idle();
  }
  return `/prompts/${id}`;
}
let readPrompt: Promise<string> | undefined;
const ofPrompt = (rest: string) => async () => {
  readPrompt ??= prompt();
  return { path: (await readPrompt) + rest };
};

async function violate(useCase: string) {
  const messages = [{ role: 'user', content: 'forbiddenword' }];
  await gw.post(
    '/v1/chat/completions',
    { model: 'nova-pro', messages },
    { headers: { 'x-gateway-use-case': useCase } },
  );
  await gw.idle();
}

async function suspendedUseCase() {
  const path = await made('/use-cases', { team: 'search', guardrail: 'words' });
  await violate(path.split('/').at(-1)!);
  return path;
}

const keyOfAda = () => setUp('POST', '/teams/search/keys', { user: 'ada' });

const TABLE: Record<string, Row> = {
  'GET /openapi.json': ['public'],
  'GET /config.schema.json': ['public'],
  'GET /console': ['public'],
  'GET /console/{file}': [
    'public',
    async () => ({ path: `/console/${/[\w-]+\.js/.exec((await send('', 'GET', { path: '/console/' })).text)}` }),
  ],
  'GET /me': [everyone, '/me', 200],
  'POST /me/keys': [[403, 403, 403, 403, 403, 403], () => ({ path: '/me/keys', body: { team: 'search' } })],
  'DELETE /me/keys/{key}': [forPeople(404), async () => ({ path: `/me/keys/${(await keyOfAda()).id}` }), 404],
  'GET /users': [narrowed, () => keyOfAda().then(() => ({ path: '/users' }))],
  'GET /users/{id}': [ownTeam(), '/users/ada', 404],
  'POST /users/{id}/suspend': [adminOnly(), '/users/bo/suspend'],
  'POST /users/{id}/resume': [adminOnly(), '/users/bo/resume'],
  'DELETE /users/{id}/sessions/{session}': [[404, 404, 404, 403, 403, 404], '/users/ada/sessions/none', 404],
  'GET /keys': [narrowed],
  'POST /keys/revoke': [narrowed, async () => ({ path: '/keys/revoke', body: { key: (await keyOfAda()).key } }), 200],
  'POST /keys/import': [leadWrites(200, 403), () => ({ path: '/keys/import', body: { csv: 'user,team\nada,search' } })],
  'POST /sign-ins/{code}/open': [forPeople(404), '/sign-ins/BBBB-BBBB/open', 404],
  'POST /sign-ins/{code}/approve': [forPeople(404), '/sign-ins/BBBB-BBBB/approve', 404],
  'POST /sign-ins/{code}/deny': [forPeople(404), '/sign-ins/BBBB-BBBB/deny', 404],
  'POST /teams/{id}/restore': [adminOnly(404), '/teams/search/restore'],
  ...resource(
    '/models',
    { base: 'nova-pro', deployments: [{ provider: 'bedrock', id: 'amazon.nova-next' }] },
    ofTheOrg,
  ),
  'GET /models': [ownTeam(403), '/models?team=search'],
  'GET /usage': [narrowed],
  'GET /usage/{team}': [[200, 200, 403, 200, 403, 200], '/usage/search'],
  'GET /usage/{team}/history': [[200, 200, 403, 200, 403, 200], '/usage/search/history'],
  'GET /config': [adminOnly()],
  'GET /config/warnings': [wholeOrg],
  'GET /alerts': [narrowed],
  'GET /alerts/channels': [wholeOrg],
  'POST /alerts/channels/{id}/test': [adminOnly(), '/alerts/channels/finance/test'],
  'GET /audit': [narrowed],
  'GET /audit/chargeback': [narrowed],
  'GET /audit/billable': [wholeOrg],
  'GET /audit/billable/terms': [wholeOrg],
  'POST /audit/reconcile': [wholeOrg, () => ({ path: '/audit/reconcile', body: { csv: SMALL_BILL } })],
  'GET /audit/rise': [narrowed],
  'POST /playground': [
    leadWrites(200, 403),
    () => ({ path: '/playground', body: { team: 'search', model: 'nova-pro', message: 'Hi' } }),
  ],
  'POST /playground/stream': [
    leadWrites(200, 403),
    () => ({ path: '/playground/stream', body: { team: 'search', model: 'nova-pro', message: 'Hi' } }),
  ],
  'POST /playground/guardrails/{id}': [
    adminOnly(),
    () => ({ path: '/playground/guardrails/mask-secrets', body: { team: 'search', text: 'Hi' } }),
  ],

  ...resource('/budgets', budget, aLimit),
  'PUT /budgets/{id}/subjects/{subject}': [
    leadWrites(202, 403, 200),
    () => ({ path: `/budgets/search-users/subjects/${newName()}`, body: { limit_usd: 5000 } }),
  ],
  'DELETE /budgets/{id}/subjects/{subject}': [
    leadWrites(202, 403, 204),
    () => ({ path: `/budgets/search-users/subjects/${newName()}` }),
  ],
  'GET /budgets/{id}/subjects': [ownTeam(), '/budgets/search-users/subjects'],
  'POST /budgets/{id}/adjustments': [
    adminOnly(201),
    async () => ({ path: '/budgets/search-users/adjustments', body: { reason: 'A test.', release_in_doubt: true } }),
  ],
  ...resource('/rate-limits', rateLimit, aLimit),
  'GET /pricing': [narrowed],
  'GET /pricing/preview': [adminOnly(), '/pricing/preview?id=bedrock/amazon.nova-lite-v1:0&input=1'],
  'GET /pricing/{provider}/{model}': [narrowed, PRICE],
  'PUT /pricing/{provider}/{model}': [adminOnly(), () => ({ path: PRICE, body: price })],
  'DELETE /pricing/{provider}/{model}': [
    adminOnly(204),
    () => setUp('PUT', PRICE, price).then(() => ({ path: PRICE })),
  ],

  'GET /approvals': [narrowed, () => approval().then(() => ({ path: '/approvals' })), 200],
  'POST /approvals': [leadWrites(201, 403), () => ({ path: '/approvals', body: asking() })],
  'GET /approvals/{id}': [ownTeam(), async () => ({ path: await approval() }), 404],
  'POST /approvals/{id}/approve': [adminOnly(), async () => ({ path: `${await approval()}/approve` })],
  'POST /approvals/{id}/reject': [
    adminOnly(),
    async () => ({ path: `${await approval()}/reject`, body: { reason: 'No' } }),
  ],
  'POST /approvals/{id}/withdraw': [
    [404, 200, 404, 403, 403, 200],
    async () => ({ path: `${await approval()}/withdraw` }),
    404,
  ],
  'POST /approvals/{id}/resubmit': [
    [404, 200, 404, 403, 403, 200],
    async () => {
      const path = await approval();
      await setUp('POST', `${path}/withdraw`);
      return { path: `${path}/resubmit` };
    },
    404,
  ],

  'GET /teams': [narrowed],
  'POST /teams': [adminOnly(201), () => ({ path: '/teams', body: { id: newName() } })],
  'GET /teams/{id}': [ownTeam(), '/teams/search'],
  'PUT /teams/{id}': [leadWrites(200, 404), () => ({ path: '/teams/search', body: { tier: 'enterprise' } })],
  'DELETE /teams/{id}': [[403, 404, 404, 403, 403, 204], async () => ({ path: await made('/teams', {}) })],
  'GET /teams/{id}/preview': [adminOnly(), '/teams/search/preview'],
  'POST /teams/{id}/suspend': [adminOnly(), async () => ({ path: `${await made('/teams', {})}/suspend` })],
  'POST /teams/{id}/resume': [adminOnly(), '/teams/search/resume'],
  'POST /teams/{id}/rotate': [adminOnly(), '/teams/search/rotate'],
  'GET /teams/{id}/keys': [ownTeam(403), '/teams/search/keys'],
  'POST /teams/{id}/keys/adopt': [
    adminOnly(201),
    () => ({ path: '/teams/search/keys/adopt', body: { sha256: String(++count).padStart(64, '0') } }),
  ],
  'POST /teams/{id}/keys': [leadWrites(201, 403), '/teams/search/keys'],
  'DELETE /teams/{id}/keys/{key}': [
    leadWrites(204, 403),
    async () => ({ path: `/teams/search/keys/${(await setUp('POST', '/teams/search/keys', {})).id}` }),
  ],

  ...resource('/routing', route, ofTheOrg),
  ...resource('/routing/configs', route, ofTheOrg),
  'GET /routing/status': [narrowed],
  'GET /routing/status/learned': [narrowed],
  'DELETE /routing/status/learned/{id}': [adminOnly(404), '/routing/status/learned/none'],
  'GET /routing/status/pools': [narrowed],
  'GET /routing/status/routes': [wholeOrg],
  'POST /routing/preview': [
    adminOnly(),
    () => ({ path: '/routing/preview', body: { id: 'draft', route, call: { team: 'search' } } }),
  ],
  'GET /audit/tools': [wholeOrg],
  'POST /teams/{id}/purge-cache': [leadWrites(200, 403), '/teams/search/purge-cache'],
  'GET /tools': [wholeOrg],
  'GET /routing/explain': [ownTeam(403), '/routing/explain?team=search'],
  'POST /routing/explain': [ownTeam(403), () => ({ path: '/routing/explain', body: { team: 'search' } })],
  ...resource('/use-cases', { team: 'search' }, { list: narrowed, read: ownTeam(), ...adminWrites }),
  'GET /suspensions': [narrowed, () => suspendedUseCase().then(() => ({ path: '/suspensions' }))],
  'POST /use-cases/{id}/resume': [adminOnly(), async () => ({ path: `${await suspendedUseCase()}/resume` })],

  ...resource('/guardrails', { mode: 'shadow', rules: [{ name: 'x', words: ['x'] }] }, ofTheOrg),
  'GET /guardrails/{id}/report': [wholeOrg, '/guardrails/words/report'],
  'GET /guardrails/{id}/hits': [wholeOrg, '/guardrails/words/hits'],
  'PUT /guardrails/{id}/hits/{hit}': [
    adminOnly(),
    async () => {
      const [hit] = (await setUp('GET', '/guardrails/words/hits')).items;
      return { path: `/guardrails/words/hits/${hit.id}`, body: { false_positive: true } };
    },
  ],

  'GET /prompts': [narrowed, () => ofPrompt('')().then(() => ({ path: '/prompts' }))],
  'POST /prompts': [leadWrites(201, 403), () => ({ path: '/prompts', body: definition(newName(), 'Be brief.') })],
  'GET /prompts/{id}': [ownTeam(), ofPrompt('')],
  'GET /prompts/{id}/versions': [ownTeam(), ofPrompt('/versions')],
  'GET /prompts/{id}/versions/{version}': [ownTeam(), ofPrompt('/versions/1')],
  'GET /prompts/{id}/versions/{version}/eval': [ownTeam(), ofPrompt('/versions/1/eval')],
  'POST /prompts/{id}/versions/{version}/eval': [leadWrites(200, 404), ofPrompt('/versions/1/eval')],
  'POST /prompts/{id}/versions/{version}/promote': [leadWrites(200, 404), ofPrompt('/versions/1/promote')],
  'POST /prompts/{id}/rollback': [leadWrites(200, 404), async () => ({ path: `${await prompt(2)}/rollback` })],
};

beforeAll(async () => {
  gw = await startGateway({
    config: {
      settings: { suspend_after: { violations: 1, window_minutes: 60 } },
      teams: { search: { tier: 'enterprise' }, ads: {} },
      alerts: { channels: { finance: { type: 'email', to: ['finance@example.com'] } } },
      budgets: { 'search-users': { ...budget, scope: 'user' } },
      guardrails: { words: { mode: 'enforce', rules: [{ name: 'word', words: ['forbiddenword'] }] } },
    },
  });
  Object.assign(tokens, {
    admin: await personToken(gw, 'admin', ['gatehouse-admin']),
    viewer: await personToken(gw, 'viewer', ['gatehouse-viewer']),
    lead: await personToken(gw, 'lead', ['gatehouse-team-search']),
    otherLead: await personToken(gw, 'other', ['gatehouse-team-ads']),
    noRole: await personToken(gw, 'newcomer', []),
    team: gw.token('search'),
    otherTeam: gw.token('ads'),
  });
  // So that usage, alerts and the audit log have something of `search` to hide.
  await gw.post('/v1/chat/completions', { model: 'nova-pro', messages: [{ role: 'user', content: 'Hi' }] });
  await suspendedUseCase();
});
afterAll(() => gw.close());

test('the table has every route, and no other', () => {
  const routes = adminRoutes(gw.platform).map((each) => `${each.method} ${templateOf(each)}`);
  expect(Object.keys(TABLE).sort()).toEqual(routes.sort());
});

test.each(Object.entries(TABLE))(
  '%s answers each role as it should',
  async (name, [statuses, request, noRole = 403]) => {
    const [method = '', plainPath = ''] = name.split(' ');
    const prepare = async () => (typeof request === 'function' ? request() : { path: request ?? plainPath });
    let prepared = await prepare();
    const strangers = [
      (await send('', method, prepared)).status,
      (await send(tokens.noRole!, method, prepared)).status,
    ];
    if (statuses === 'public') return expect(strangers).toEqual([200, 200]);

    const got: number[] = [];
    for (const caller of CALLERS) {
      const { status, text } = await send(tokens[caller]!, method, prepared);
      got.push(status);
      if (caller.startsWith('other') && status < 300) expect(text).not.toMatch(/[":]search\b/);
      if (method !== 'GET' && status < 300 && caller !== 'admin') prepared = await prepare();
    }
    expect([...strangers, ...got]).toEqual([401, noRole, ...statuses]);
  },
);

import { hash } from 'node:crypto';
import { expect } from 'vitest';
import { SMALL_BILL } from '../../finance/month.ts';
import { beginSignIn, postForm, redeem } from '../../support/people.ts';
import type { Deployment } from './deployment.ts';
import { chat } from './settings.ts';

/** Calls the admin API and insists on success. */
function adminOf(aws: Deployment, token?: string) {
  return async (method: string, path: string, body?: unknown): Promise<any> => {
    const response = await aws.admin(method, path, body, { token });
    const text = await response.text();
    expect(response.ok, `${method} ${path}: ${response.status} ${text}`).toBe(true);
    return text.startsWith('{') ? JSON.parse(text) : text;
  };
}

function signIn(aws: Deployment, username: string, group: string): Promise<string> {
  const client_id = aws.resolver.all('Custom::GatehouseClient').find(({ SecretArn }) => !SecretArn).ClientId;
  const claims = { client_id, username, scope: 'https://gateway.internal/admin', 'cognito:groups': [group] };
  return aws.standIns.cognito.sign(claims);
}

async function crud(aws: Deployment, path: string, item: object, between = async () => {}): Promise<void> {
  const admin = adminOf(aws);
  await admin('POST', path, { id: 'toured', ...item });
  await admin('PUT', `${path}/toured`, item);
  await admin('GET', path);
  await admin('GET', `${path}/toured`);
  await between();
  await admin('DELETE', `${path}/toured`);
}

/** Between them, these use every route of the admin API. */
export const ADMIN_TOURS: Record<string, (aws: Deployment) => Promise<void>> = {
  async 'a team from creation to removal'(aws) {
    const admin = adminOf(aws);
    const team = { tier: 'premium', allowed_models: ['nova-*', 'claude-*'], allowed_regions: ['us-*'] };
    const { credentials } = await admin('POST', '/teams', { id: 'late', ...team });
    const token = await aws.fetchToken(credentials);
    expect((await aws.post('/v1/chat/completions', chat('nova-micro'), { token })).status).toBe(200);
    const key = await admin('POST', '/teams/late/keys', { name: 'ci', budget: { limit_usd: 5 }, limits: { rpm: 50 } });
    expect((await aws.post('/v1/chat/completions', chat('nova-micro'), { token: key.key })).status).toBe(200);
    await admin('POST', '/teams/late/keys', { name: 'spare', budget: { limit_usd: 5 } });
    await admin('POST', '/teams/late/keys/adopt', { sha256: hash('sha256', 'sk-old', 'hex'), limits: { rpm: 50 } });
    expect((await aws.post('/v1/chat/completions', chat('nova-micro'), { token: 'sk-old' })).status).toBe(200);
    await admin('POST', '/keys/revoke', { key: 'sk-old' });
    await admin('PUT', '/teams/late', { ...team, description: 'Made late' });
    for (const path of [
      '/teams',
      '/teams/late',
      '/teams/late/keys',
      '/me',
      '/config',
      '/config/warnings',
      '/tools',
      '/models?team=late',
    ])
      await admin('GET', path);
    await admin('DELETE', `/teams/late/keys/${key.id}`);
    for (const action of ['rotate', 'suspend', 'resume', 'purge-cache'])
      await admin('POST', `/teams/late/${action}`, {});
    await admin('DELETE', '/teams/late');
    await admin('POST', '/teams/late/restore');
    await admin('DELETE', '/teams/late');
  },

  async "a rotation of a file's team, which a later deploy does not undo"(aws) {
    const { credentials, warning } = await adminOf(aws)('POST', '/teams/research/rotate', {});
    const ResourceProperties = aws.resolver.all('Custom::GatehouseClient').find(({ Team }) => Team === 'research');
    await aws.named('registrarfunction').invoke({ RequestType: 'Update', ResourceProperties });
    const secret = aws.standIns.secrets.get('gatehouse/clients/teams/research');
    expect([JSON.parse(secret!), warning]).toEqual([credentials, undefined]);
    aws.profile.teams.research = credentials;
  },

  async 'a person from sign-in to suspension'(aws) {
    const [admin, inBrowser] = [adminOf(aws), adminOf(aws, await signIn(aws, 'ada', 'engineers'))];
    const [refused, first, second] = [await beginSignIn(aws), await beginSignIn(aws), await beginSignIn(aws)];
    await inBrowser('POST', `/sign-ins/${refused.user_code}/open`);
    await inBrowser('POST', `/sign-ins/${refused.user_code}/deny`);
    await inBrowser('POST', `/sign-ins/${first.user_code}/approve`, {});
    const { id } = await inBrowser('POST', `/sign-ins/${second.user_code}/approve`, {});
    await redeem(aws, second.device_code);
    const { access_token: token } = await redeem(aws, first.device_code);
    expect((await aws.post('/v1/chat/completions', chat('nova-micro'), { token })).status).toBe(200);
    expect((await aws.post('/mcp', { jsonrpc: '2.0', id: 1, method: 'ping' }, { token })).status).toBe(200);
    const ada = adminOf(aws, token);
    await ada('DELETE', `/me/keys/${(await ada('POST', '/me/keys', {})).id}`);
    await ada('DELETE', `/users/ada/sessions/${id}`);
    expect((await ada('GET', '/users/ada')).spend.requests).toBeGreaterThan(0);
    const { items } = await admin('POST', '/keys/import', { csv: 'user,budget_usd,rpm\nada,5,60', team: 'search' });
    const asked = await ada('PUT', `/budgets/people/subjects/search%2Fada`, { limit_usd: 200 });
    await admin('POST', `/approvals/${asked.id}/approve`, {});
    await admin('DELETE', '/budgets/people/subjects/ada');
    const ofKey = `/budgets/key-${items[0].id}`;
    await admin('PUT', ofKey, { ...(await admin('GET', ofKey)), limit_usd: 6 });
    expect((await aws.post('/v1/chat/completions', chat('nova-micro'), { token: items[0].key })).status).toBe(200);
    await admin('POST', '/keys/revoke', { key: items[0].key });
    for (const path of ['/keys', '/users']) await admin('GET', path);
    for (const action of ['suspend', 'resume']) await admin('POST', `/users/ada/${action}`, {});
    expect((await postForm(aws, '/oauth2/revoke', { token })).status).toBe(200);
  },

  async 'a team with a role in another account'(aws) {
    const role = { role_arn: 'arn:aws:iam::210987654321:role/partner', external_id: 'partner-1' };
    const { credentials } = await adminOf(aws)('POST', '/teams', { id: 'partner', ...role });
    const token = await aws.fetchToken(credentials);
    expect((await aws.post('/v1/chat/completions', chat('nova-micro'), { token })).status).toBe(200);
  },

  async 'alert channels'(aws) {
    const admin = adminOf(aws);
    for (const { id } of (await admin('GET', '/alerts/channels')).items)
      expect(await admin('POST', `/alerts/channels/${id}/test`)).toMatchObject({ error: null });
  },

  async 'budgets, limits and prices'(aws) {
    const admin = adminOf(aws);
    await crud(aws, '/budgets', { scope: 'org', limit_usd: 500 });
    await crud(aws, '/rate-limits', { scope: 'team', rpm: 1000 });
    await admin('GET', '/budgets/people/subjects');
    await admin('POST', '/budgets/search-monthly/adjustments', {
      reason: 'A test.',
      credit_usd: 0.000001,
      release_in_doubt: true,
    });
    const price = '/pricing/bedrock/us.amazon.nova-micro-v1:0';
    await admin('PUT', price, { input: 1, output: 2 });
    for (const path of ['/pricing', price, '/usage', '/usage/search', '/usage/search/history', '/alerts'])
      await admin('GET', path);
    for (const path of ['/pricing/preview?id=bedrock/us.amazon.nova-micro-v1:0', '/teams/search/preview'])
      await admin('GET', path);
    await admin('DELETE', price);
  },

  async 'a model that a team of the file calls with no deploy'(aws) {
    const admin = adminOf(aws);
    const deployments = ['us', 'eu'].map((where) => ({ provider: 'bedrock', id: `${where}.amazon.nova-next` }));
    await admin('POST', '/models', { id: 'nova-next', base: 'nova-pro', deployments });
    await admin('PUT', '/models/nova-next', await admin('GET', '/models/nova-next'));
    expect((await aws.post('/v1/chat/completions', chat('nova-next'), { team: 'support' })).status).toBe(200);
    expect(aws.simulator.requests.at(-1)).toMatchObject({
      model: 'eu.amazon.nova-next',
      region: 'eu-central-1',
      roleArn: expect.stringMatching(/team-support$/),
    });
    await admin('DELETE', '/models/nova-next');
  },

  async 'routes and use cases'(aws) {
    const admin = adminOf(aws);
    for (const path of ['/routing', '/routing/configs']) await crud(aws, path, { targets: [{ model: 'nova-micro' }] });
    await crud(aws, '/use-cases', { team: 'search' });
    expect((await admin('GET', '/routing/status')).circuits).not.toEqual([]);
    aws.simulator.script({ fail: { status: 400, message: "This model doesn't support the topP field." } });
    expect((await aws.post('/v1/chat/completions', { ...chat('nova-lite'), top_p: 0.5 })).status).toBe(200);
    const [lesson] = (await admin('GET', '/routing/status/learned')).items;
    await admin('DELETE', `/routing/status/learned/${lesson.id}`);
    await admin('GET', '/routing/status/routes');
    expect((await admin('GET', '/routing/status/pools')).items).toHaveLength(1);
    await admin('POST', '/routing/explain', {
      team: 'search',
      model: 'qwen',
      headers: { 'x-correlation-id': 'leased' },
    });
    await admin('POST', '/routing/preview', { id: 'draft', route: { model: 'nova-micro' }, call: { team: 'search' } });
    await admin('GET', '/routing/explain?team=search');
    await admin('POST', '/routing/explain', { team: 'search', ...chat('balanced') });
  },

  async approvals(aws) {
    const admin = adminOf(aws);
    const lead = adminOf(aws, await signIn(aws, 'lead', 'gatehouse-team-search'));
    const value = { scope: 'team', team: 'search', limit_usd: 900 };
    const { id } = await lead('POST', '/approvals', { resource: 'budgets', item: 'asked', value });
    await lead('POST', `/approvals/${id}/withdraw`);
    await lead('POST', `/approvals/${id}/resubmit`, {});
    await admin('POST', `/approvals/${id}/reject`, { reason: 'Too much' });
    await lead('POST', `/approvals/${id}/resubmit`, {});
    await admin('POST', `/approvals/${id}/approve`, {});
    const raise = await lead('PUT', '/teams/search', {
      tier: 'enterprise',
      store_responses: true,
      personal_key_days: 7,
      monthly_budget_usd: 20_000,
    });
    await admin('POST', `/approvals/${raise.approval?.id ?? raise.id}/approve`, {});
    await admin('GET', '/approvals');
    await admin('GET', `/approvals/${id}`);
  },

  async guardrails(aws) {
    const admin = adminOf(aws);
    await crud(aws, '/guardrails', { rules: [{ name: 'codes', words: ['alpha'] }] });
    await admin('GET', '/suspensions');
    await admin('POST', '/use-cases/guarded/resume', {});
    await admin('GET', '/guardrails/strict/report');
    const { items } = await admin('GET', '/guardrails/strict/hits');
    await admin('PUT', `/guardrails/strict/hits/${encodeURIComponent(items[0].id)}`, { false_positive: true });
  },

  async 'a prompt from push to rollback'(aws) {
    const admin = adminOf(aws);
    const evals = { cases: [{ input: 'Hello', expect: { pattern: '.' } }] };
    for (const [index, system] of ['Be brief.', 'Be kind.'].entries()) {
      await admin('POST', '/prompts', { id: 'greeter', team: 'search', system, model_affinity: ['nova-micro'], evals });
      await admin('POST', `/prompts/greeter/versions/${index + 1}/eval`, {});
      await aws.standIns.functions.idle();
    }
    expect((await admin('GET', '/prompts/greeter/versions/2/eval')).status).toBe('approved');
    const headers = { 'x-gateway-prompt': 'greeter' };
    expect((await aws.post('/v1/chat/completions', chat('nova-micro'), { headers })).status).toBe(200);
    await admin('POST', '/prompts/greeter/rollback', {});
    await admin('POST', '/prompts/greeter/versions/2/promote');
    for (const path of ['', '/greeter', '/greeter/versions', '/greeter/versions/1'])
      await admin('GET', `/prompts${path}`);
  },

  async 'audit search and the playground'(aws) {
    const admin = adminOf(aws);
    for (const model of ['nova-micro', 'auto', 'shadowed'])
      await admin('POST', '/playground', { team: 'search', model, message: 'Hello' });
    await admin('POST', '/playground/guardrails/mask-secrets', { team: 'search', text: 'Hello' });
    const { promise: until, resolve: finish } = Promise.withResolvers<void>();
    aws.simulator.script({ reply: { text: ['First ', 'last'] }, stall: { afterEvents: 2, until } });
    const streamed = await aws.admin('POST', '/playground/stream', {
      team: 'search',
      model: 'nova-micro',
      message: 'Hi',
    });
    let seen = '';
    for await (const chunk of streamed.body!) {
      seen += Buffer.from(chunk);
      // The model ends only once its first words have come through the API.
      if (seen.includes('First ')) finish();
    }
    expect(seen).toContain('"text":"First last"');
    expect((await admin('GET', '/audit?team=search')).items.length).toBeGreaterThan(0);
    for (const report of ['chargeback', 'billable', 'billable/terms', 'rise', 'tools'])
      await admin('GET', `/audit/${report}`);
    await admin('POST', '/audit/reconcile', { csv: SMALL_BILL });
    expect((await admin('GET', '/audit?format=xlsx&parts=true')).base64).toMatch(/^UEsDB/);
  },

  async 'what is public'(aws) {
    for (const path of ['/openapi.json', '/config.schema.json']) {
      expect((await fetch(aws.adminUrl + path)).status, path).toBe(200);
    }
    const page = await (await fetch(`${aws.adminUrl}/console/`)).text();
    const script = await fetch(`${aws.adminUrl}/console/${/src="(.+?)"/.exec(page)?.[1]}`);
    expect(script.headers.get('content-type')).toContain('text/javascript');
    expect(await (await fetch(`${aws.adminUrl}/console/gatehouse.cjs`)).text()).toMatch(/^#!/);
  },
};

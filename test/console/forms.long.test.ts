import { beforeAll, describe, expect, test } from 'vitest';
import type { TestGateway } from '../support/gateway.ts';
import { tryCall } from '../support/hello.ts';
import { personToken } from '../support/people.ts';
import { button, dialogButton, hasChromium, signIn, type Tab, visit } from './support/browser.ts';
import { openConsole } from './support/opened.ts';

describe.skipIf(!hasChromium)("the console's other forms", () => {
  let gw: TestGateway;
  let tab: Tab;

  beforeAll(async () => {
    const config = {
      teams: { search: { guardrail: 'public' }, closed: { allowed_models: [] } },
      guardrails: { public: { mode: 'enforce', blocked_words: ['turnip'] } },
      use_cases: { ranking: { team: 'search' } },
      budgets: {
        ruled: { scope: 'org', limit_usd: 5, period: '6h', fail_open: true, match: 'llm.max_output_tokens > 5' },
      },
      settings: { suspend_after: { violations: 1, window_minutes: 60 } },
    };
    const opened = await openConsole({ config });
    ({ gw, tab } = opened);
    return opened.close;
  });

  const read = async (path: string) => (await gw.admin('GET', path)).json();

  async function submit(opener: string, fields: Record<string, string>, action: string): Promise<void> {
    await button(tab, opener).click();
    for (const [label, value] of Object.entries(fields))
      await tab
        .getByRole('dialog')
        .getByLabel(new RegExp(`^${label}( \\*)?$`))
        .first()
        .fill(value);
    await dialogButton(tab, action).click();
    if (['Rotate', 'Create key', 'Create team'].includes(action)) await dialogButton(tab, 'I have saved it').click();
    await tab.getByRole('dialog').waitFor({ state: 'detached' });
  }

  test('budgets and rate limits are added and removed, and an edit keeps what its form does not show', async () => {
    await visit(tab, 'budgets');
    await submit('Change ruled', { Limit: '7.50' }, 'Save');
    expect(await read('/budgets/ruled')).toMatchObject({
      limit_usd: 7.5,
      period: '6h',
      fail_open: true,
      match: 'llm.max_output_tokens > 5',
    });
    await submit('New rate limit', { Name: 'slow', 'Requests a minute': '500' }, 'Save');
    expect((await read('/rate-limits/slow')).rpm).toBe(500);
    await submit('Remove slow', {}, 'Remove');
    await submit('New budget', { Name: 'opus', Models: 'claude-opus-*', Limit: '3' }, 'Save');
    expect((await read('/budgets/opus')).models).toEqual(['claude-opus-*']);
    await visit(tab, 'budgets/opus');
    await submit('Remove', {}, 'Remove');
    expect([(await read('/budgets/opus')).error.code, (await read('/rate-limits')).items]).toEqual(['not_found', []]);
  });

  test('a team is made, rotated, suspended, given a key and deleted', async () => {
    await visit(tab, 'teams');
    await submit('New team', { Name: 'maps', 'Allowed regions': 'eu-*' }, 'Create team');
    await submit('Rotate', {}, 'Rotate');
    await submit('Suspend', {}, 'Suspend');
    expect(await read('/teams/maps')).toMatchObject({ suspended: true, allowed_regions: ['eu-*'], clients: [{}, {}] });
    await submit('New key', { Name: 'nightly', 'Monthly budget': '2' }, 'Create key');
    await submit('Revoke nightly', {}, 'Revoke');
    expect((await read('/teams/maps/keys')).items).toMatchObject([{ status: 'revoked', budget: { limit_usd: 2 } }]);
    await submit('Delete', { 'Type maps to confirm': 'maps' }, 'Delete');
    expect([(await read('/teams/maps')).error.code, await tab.title()]).toEqual(['not_found', 'Teams · Gatehouse']);
  });

  test('a team that may use no model still may not after an unrelated edit', async () => {
    await visit(tab, 'teams/closed');
    await submit('Change', { Description: 'Paused' }, 'Save');
    expect(await read('/teams/closed')).toMatchObject({ description: 'Paused', allowed_models: [] });
  });

  test('a price is overridden and restored', async () => {
    const id = 'bedrock/us.amazon.nova-pro-v1:0';
    const before = await read(`/pricing/${id}`);
    await visit(tab, `prices/${encodeURIComponent(id)}`);
    await submit('Change', { Input: '0.035' }, 'Save');
    expect(await read(`/pricing/${id}`)).toMatchObject({
      input: 0.035,
      output: before.output,
      cache_read: before.cache_read,
    });
    await submit('Remove override', {}, 'Remove');
    expect((await read(`/pricing/${id}`)).input).toBe(before.input);
  });

  test('a violation leads to its audit record, and its use case is resumed', async () => {
    const options = { headers: { 'x-gateway-use-case': 'ranking' } };
    await tryCall(gw, options, { messages: [{ role: 'user', content: 'turnip' }] });
    await gw.idle();
    await visit(tab, 'alerts');
    await submit('Resume ranking', {}, 'Resume');
    expect(await tryCall(gw, options)).toBe('ok');
    await gw.idle();
    await tab.getByRole('link', { name: 'View call' }).first().click();
    await tab.getByRole('cell', { name: 'guardrail_blocked' }).waitFor();
    await tab.getByLabel('Request ID').fill('');
    await tab.getByLabel('Status').selectOption('ok');
    await tab.getByLabel('Kind').selectOption('inference');
    await button(tab, 'Search').click();
    await tab.getByRole('cell', { name: 'OK', exact: true }).waitFor();
    expect(await tab.locator('tbody tr').count()).toBe(1);
  });

  test('a high-risk prompt is evaluated and promoted', async () => {
    const evals = { cases: [{ input: 'Hello', expect: { contains: 'Hello' } }] };
    const prompt = {
      id: 'greet',
      team: 'search',
      system: 'Be kind.',
      model_affinity: ['nova-lite'],
      high_risk: true,
      evals,
    };
    await gw.admin('POST', '/prompts', prompt, { token: await personToken(gw, 'lead', ['gatehouse-team-search']) });
    await visit(tab, 'prompts/greet');
    await button(tab, 'Run eval').click();
    await tab.getByRole('radio', { name: 'Act on the result' }).check();
    await dialogButton(tab, 'Run eval').click();
    await submit('Promote', {}, 'Promote');
    expect((await read('/prompts/greet')).approved_version).toBe(1);
  });

  test('an ended session, a refused sign-in and a person with no role are each told what to do', async () => {
    await tab.evaluate(
      "sessionStorage['gatehouse.session.v1'] = JSON.stringify({ refreshToken: 'old', expiresAtMs: 0 })",
    );
    await visit(tab, 'chargeback');
    expect(await tab.getByRole('main').getByRole('alert').innerText()).toContain('Your session has ended.');
    await button(tab, 'Sign in again').click();
    await tab.getByLabel('Username').waitFor();
    const state = new URL(tab.url()).searchParams.get('state');
    await tab.goto(`${gw.adminUrl}/console/?error=access_denied&error_description=Not+assigned&state=${state}`);
    expect(await tab.getByRole('alert').innerText()).toBe('Not assigned');
    await signIn(tab, `${gw.adminUrl}/console/`, 'visitor', '');
    expect(await tab.locator('h1').innerText()).toBe('My usage');
  });
});

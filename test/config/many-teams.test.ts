import { afterAll, expect, test } from 'vitest';
import { parseConfig } from '../../lambdas/core/wiring/config-file.ts';
import { startGateway } from '../support/gateway.ts';
import { statusOfCall } from '../support/hello.ts';

const gw = await startGateway({
  config: {
    tiers: {
      nova: { monthly_budget_usd: 50, allowed_models: ['nova-*'], allowed_regions: ['us-*'] },
      claude: { monthly_budget_usd: 50, allowed_models: ['claude-*'] },
    },
    teams: { plain: { tier: 'nova' }, own: { tier: 'nova', allowed_models: ['claude-*'] }, 'data-a': {}, 'data-b': {} },
    budgets: { data: { scope: 'org', teams: ['data-*'], limit_usd: 0 } },
  },
});
afterAll(() => gw.close());

const status = (team: string, model: string) => statusOfCall(gw, { team }, model);

test("a team has its tier's models and regions, unless it lists its own", async () => {
  expect([await status('plain', 'nova-micro'), await status('plain', 'claude-haiku-4-5')]).toEqual([200, 403]);
  expect([await status('own', 'nova-micro'), await status('own', 'claude-haiku-4-5')]).toEqual([403, 200]);
  expect(await status('own', 'global.anthropic.claude-haiku-4-5-20251001-v1:0')).toBe(403);
});

test('a team that is read, suspended and written back still follows its tier', async () => {
  await gw.admin('POST', '/teams', { id: 'made', tier: 'nova' });
  await gw.admin('POST', '/teams/made/suspend');
  const read = await (await gw.admin('GET', '/teams/made')).json();
  await gw.admin('PUT', '/teams/made', { ...read, tier: 'claude' });
  expect((await gw.platform.config.fresh()).teams.made).toMatchObject({
    allowed_models: ['claude-*'],
    allowed_regions: ['*'],
  });
});

test('a budget binds the teams that match its pattern, and no others', async () => {
  const statuses = [];
  for (const team of ['data-a', 'data-b', 'plain']) statuses.push(await status(team, 'nova-micro'));
  expect(statuses).toEqual([429, 429, 200]);
});

test.each([
  [
    { tiers: { t: { monthly_budget_usd: 1, allowed_models: ['nova-por'] } } },
    "tiers.t.allowed_models[0]: no model's name",
  ],
  [{ budgets: { b: { scope: 'org', team: 'data-*', limit_usd: 1 } } }, 'For a pattern, write teams: ["data-*"]'],
])('a mistake is named: %#', (config, message) => {
  expect(() => parseConfig({ version: 1, region: 'us-east-1', ...config })).toThrow(message);
});

import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Command } from 'commander';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { createProgram } from '../../cli/program.ts';
import { startGateway, type TestGateway } from '../support/gateway.ts';
import { tryCall } from '../support/hello.ts';
import { personToken } from '../support/people.ts';
import { runCli, temporaryFolder } from '../support/process.ts';

const folder = temporaryFolder();
let gw: TestGateway;

beforeAll(async () => {
  const runtime_arn = 'arn:aws:bedrock-agentcore:us-east-1:123456789012:runtime/research-Ab12Cd34Ef';
  const agents = { research: { protocol: 'http', runtime_arn, allow: ['caller.team == "search"'] } };
  gw = await startGateway({ config: { agents }, variables: { GATEHOUSE_SIMULATED: '1' } });
  writeFileSync(join(folder, 'profile.json'), JSON.stringify(gw.profile));
});
afterAll(async () => {
  await gw.close();
  rmSync(folder, { recursive: true });
});

const cli = (line: string) => runCli(line.split(' '), { cwd: folder, variables: { GATEHOUSE_DATA: folder } });
const json = async (line: string) => JSON.parse((await cli(`${line} --json`)).stdout);

test('init writes a file that passes check, and never overwrites it', async () => {
  expect((await cli('init --region eu-west-1 --team 2024')).code).toBe(0);
  expect(await cli('check')).toEqual({ code: 0, stdout: 'gatehouse.yaml is valid. Teams: 2024.\n', stderr: '' });
  expect(JSON.parse(readFileSync(join(folder, 'gatehouse.schema.json'), 'utf8')).required).toEqual([
    'version',
    'region',
  ]);
  writeFileSync(join(folder, 'gatehouse.yaml'), 'version: 1\n');
  expect((await cli('init')).code).toBe(1);
  const { code, stdout } = await cli('check --json');
  expect([code, JSON.parse(stdout)]).toEqual([
    1,
    { valid: false, problems: ['gatehouse.yaml:1: region: is required'] },
  ]);
});

test('a team is onboarded, changed and given a key', async () => {
  expect((await cli('teams create maps --models nova-*,claude-* --rpm 50')).stdout).toMatch(/client_secret +\S+/);
  expect(await tryCall(gw, { token: (await cli('token maps')).stdout.trim() })).toBe('ok');
  expect(await json('teams set maps --budget 12.5 --tpm 90000 --unset limits.rpm')).toMatchObject({
    allowed_models: ['nova-*', 'claude-*'],
    monthly_budget_usd: 12.5,
    limits: expect.not.objectContaining({ rpm: 50 }),
  });
  expect(await tryCall(gw, { token: (await cli('keys create maps --budget 0')).stdout.trim() })).toBe(
    'budget_exhausted',
  );
  expect((await cli('teams list')).stdout).toMatch(/^id +tier .*\nmaps +standard +nova-\*, claude-\*/);
});

test('budgets, prices and routes are set, and a refusal is one line with exit code 1', async () => {
  expect(await json('budgets create daily --team search --usd 3 --period daily')).toMatchObject({
    scope: 'team',
    remaining_usd: 3,
  });
  expect(await json('pricing set bedrock/amazon.nova-pro-v1:0 --input 0.7')).toMatchObject({
    input: 0.7,
    output: 3.2,
    source: 'dynamodb',
  });
  writeFileSync(join(folder, 'route.yaml'), Buffer.from('\uFEFFstrategy: { mode: fallback }\r\n', 'utf16le'));
  expect((await cli('routes create cheap --file route.yaml --models nova-micro,nova-lite')).code).toBe(0);
  expect(await tryCall(gw, {}, { model: 'cheap' })).toBe('ok');
  expect(await cli('budgets set daily --usd -1')).toEqual({
    code: 1,
    stdout: '',
    stderr: expect.stringMatching(/^limit_usd: .*400.*\n$/),
  });
});

test('a request is listed with its change, and approved', async () => {
  const token = await personToken(gw, 'lead', ['gatehouse-team-search']);
  const { id } = await (
    await gw.admin('PUT', '/teams/search', { tier: 'enterprise', monthly_budget_usd: 20_000 }, { token })
  ).json();
  expect((await cli('approvals list')).stdout).toContain('monthly_budget_usd: 10000 -> 20000');
  expect((await json(`approvals approve ${id}`)).status).toBe('approved');
});

test('the demo reaches every API, and usage adds up to its audit rows', async () => {
  const tallies = await json('demo --calls 24');
  const rows = await gw.auditRows();
  const demo = rows.filter((row) => row.correlation_id === 'demo' && row.status === 'ok');
  expect([tallies[0].ok + tallies[1].ok, new Set(demo.map((row) => row.api))]).toEqual([
    24,
    new Set(['chat', 'messages', 'responses']),
  ]);
  const read = async (path: string) => (await gw.admin('GET', path)).json();
  expect(await read('/guardrails/demo-support/report')).toMatchObject({ calls: 7, hits: 5, false_positives: 1 });
  expect(await read('/prompts/demo-support')).toMatchObject({ approved_version: 1, latest: { status: 'failed' } });
  expect(rows.filter(({ use_case }) => use_case === 'demo-faq')).toMatchObject([
    { routing_decision: 'conditional:demo-resilient', status: 'ok' },
    { cost_usd: 0, status: 'ok' },
  ]);
  for (const path of ['/keys', '/rate-limits', '/alerts', '/approvals?status=pending', '/users/admin']) {
    expect(JSON.stringify(await read(path)), path).toContain('demo-pilot');
  }
  expect((await read('/users/admin')).access[0].budgets).toContainEqual(
    expect.objectContaining({ id: 'demo-pilot', use_case: 'demo-pilot' }),
  );
  expect((await read('/audit/tools')).backends).toMatchObject([{ id: 'research', calls: 2, refused: 1, failed: 0 }]);
  expect(await json('teams purge-cache search')).toMatchObject({ id: 'search', purged_at: expect.any(String) });
  expect((await json('usage')).current_period.cost_usd).toBeCloseTo(
    rows.reduce((sum, row) => sum + row.cost_usd, 0),
    8,
  );
});

test('delete says whether the item is gone, and a deleted team leaves the profile', async () => {
  await gw.admin('PUT', '/budgets/search-monthly', { scope: 'team', team: 'search', limit_usd: 400 });
  expect(await json('budgets delete search-monthly')).toMatchObject({ reverted: true });
  expect((await cli('teams delete maps')).stdout).toBe('Deleted the team "maps".\n');
  expect(Object.keys(JSON.parse(readFileSync(join(folder, 'profile.json'), 'utf8')).teams)).toEqual(['search']);
});

test('every command has an example in its help', () => {
  const lacking = (command: Command): string[] => {
    if (command.commands.length > 0) return command.commands.flatMap(lacking);
    let help = '';
    command.configureOutput({ writeOut: (text) => (help += text) }).outputHelp();
    return help.includes('Examples:') ? [] : [command.name()];
  };
  expect(lacking(createProgram())).toEqual([]);
});

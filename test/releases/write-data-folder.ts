import { hash } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseConfig } from '../../lambdas/core/wiring/config-file.ts';
import { serve } from '../../local/serve.ts';
import { clientFor } from '../support/client.ts';

/* Writes test/fixtures/data-folders/<release>, with what its gateway answered. Run it once for each release. */

const { version } = JSON.parse(readFileSync(join(import.meta.dirname, '../../package.json'), 'utf8'));
const folder = join(import.meta.dirname, '../fixtures/data-folders', version);
const dataDir = join(folder, 'data');
mkdirSync(folder);

const config = { version: 1, region: 'us-east-1', teams: { search: { tier: 'standard', store_responses: true } } };
const gateway = await serve({ document: parseConfig(config), dataDir, port: 0, adminPort: 0, bedrock: false });
const gw = await clientFor(gateway.profile);

async function admin(method: string, path: string, body?: object) {
  const response = await gw.admin(method, path, body);
  if (!response.ok) throw new Error(`${method} ${path}: ${await response.text()}`);
  await gateway.runtime.idle();
  return response.json();
}

const budget = { scope: 'team', team: 'maps', period: 'monthly', limit_usd: 5 };
const { credentials } = await admin('POST', '/teams', { id: 'maps', allowed_models: ['nova-*'] });
await admin('POST', '/budgets', { id: 'maps-small', ...budget });
await admin('POST', '/rate-limits', { id: 'maps-users', scope: 'user', team: 'maps', rpm: 50 });
await admin('POST', '/routing', { id: 'cheap', targets: [{ model: 'nova-lite' }] });
await admin('POST', '/guardrails', { id: 'words', rules: [{ name: 'vegetable', words: ['turnip'] }] });
await admin('POST', '/use-cases', { id: 'support', team: 'maps', route: 'cheap', guardrail: 'words' });
await admin('PUT', '/pricing/bedrock/amazon.nova-lite-v1:0', { input: 1, output: 2 });
await admin('POST', '/approvals', { resource: 'budgets', item: 'maps-small', value: { ...budget, limit_usd: 9 } });
const { key } = await admin('POST', '/teams/maps/keys', { name: 'fixture', use_case: 'support' });
await admin('POST', '/prompts', {
  id: 'greeting',
  team: 'maps',
  system: 'Greet the reader. Grüße!',
  model_affinity: ['nova-lite'],
  evals: { cases: [{ input: 'Hello', expect: { pattern: '.' } }] },
});
await admin('POST', '/prompts/greeting/versions/1/eval', {});
for (const content of ['Hello', 'A turnip']) {
  await gw.post('/v1/chat/completions', { model: 'cheap', messages: [{ role: 'user', content }] }, { token: key });
}

await admin('POST', '/budgets/maps-small/adjustments', { reason: 'A refund', credit_usd: 0.000001 });
await admin('POST', '/budgets', { id: 'maps-people', ...budget, scope: 'user' });
await admin('PUT', '/budgets/maps-people/subjects/ada', { limit_usd: 7, reason: 'A launch' });
await admin('POST', '/users/bob/suspend', { reason: 'On leave' });
await admin('POST', '/teams/maps/keys/adopt', { name: 'adopted', sha256: hash('sha256', 'sk-fixture') });

const openai = gw.openai('search');
const stored = await openai.responses.create({ model: 'nova-lite', input: 'Hello', max_output_tokens: 50 });
const endpoint = '/v1/chat/completions';
const body = { model: 'nova-lite', max_tokens: 50, messages: [{ role: 'user', content: 'Hello' }] };
const lines = new File([JSON.stringify({ custom_id: 'one', method: 'POST', url: endpoint, body })], 'lines.jsonl');
const file = await openai.files.create({ file: lines, purpose: 'batch' });
let batch = await openai.batches.create({ input_file_id: file.id, endpoint, completion_window: '24h' });
for (let tries = 0; batch.status !== 'completed'; tries++) {
  if (tries === 120) throw new Error(`The batch is still ${batch.status}.`);
  await sleep(1000);
  batch = await openai.batches.retrieve(batch.id);
}

const replies: Record<string, unknown> = {};
for (const path of [
  `/v1/responses/${stored.id}`,
  `/v1/batches/${batch.id}`,
  `/v1/files/${batch.output_file_id}/content`,
]) {
  const response = await gw.get(path, { team: 'search' });
  if (!response.ok) throw new Error(`GET ${path}: ${await response.text()}`);
  replies[path] = await response.json();
}

const answers: Record<string, unknown> = {};
for (const path of [
  '/teams/maps',
  '/teams/maps/keys',
  '/budgets/maps-small',
  '/budgets/maps-people/subjects',
  '/users/bob',
  '/rate-limits/maps-users',
  '/routing/cheap',
  '/guardrails/words',
  '/guardrails/words/hits',
  '/use-cases/support',
  '/pricing/bedrock/amazon.nova-lite-v1:0',
  '/approvals',
  '/alerts',
  '/prompts/greeting/versions/1',
  '/usage/maps',
  '/audit?team=maps',
]) {
  await gateway.runtime.idle();
  answers[path] = await admin('GET', path);
}
await gateway.close();

// A signing key is made again when it is missing, and no private key belongs in a repository.
for (const path of ['cognito/pool', 'lock', 'profile.json', 'tables/LOG']) {
  rmSync(join(dataDir, path), { recursive: true, force: true });
}
// These keep a user's data out of git, and would do the same to this.
for (const path of readdirSync(dataDir, { recursive: true, encoding: 'utf8' })) {
  if (basename(path) === '.gitignore') rmSync(join(dataDir, path));
}
const known = { config, written_at: new Date().toISOString(), credentials, key, answers, replies };
writeFileSync(join(folder, 'known.json'), `${JSON.stringify(known, null, 2)}\n`);

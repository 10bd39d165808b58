import { execFile } from 'node:child_process';
import { globSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, expect, test } from 'vitest';
import { listen } from '../../local/listen.ts';
import { runCli, spawnGateway, temporaryFolder } from '../support/process.ts';

const folder = temporaryFolder();
afterAll(() => rmSync(folder, { recursive: true }));

test('the printed command works, and calls are in the audit files with their cost after a restart', async () => {
  const dataDir = join(folder, 'data');
  const first = await spawnGateway({ dataDir });
  const messages = [{ role: 'user' as const, content: 'Hello' }];
  let usage: any[];
  try {
    const { stdout } = await promisify(execFile)('sh', ['-c', /^curl .*'$/ms.exec(first.output())![0]]);
    const plain = await first.openai('engineering').chat.completions.create({ model: 'claude-sonnet-4-5', messages });
    const streamed = await first
      .anthropic('support')
      .messages.stream({ model: 'claude-sonnet-4-5', max_tokens: 100, messages })
      .finalMessage();
    expect(JSON.parse(stdout).choices[0].message.content).toMatch(/simulated/i);
    expect(statSync(join(dataDir, 'profile.json')).mode & 0o777).toBe(0o600);
    usage = [
      plain.usage!.prompt_tokens,
      plain.usage!.completion_tokens,
      streamed.usage.input_tokens,
      streamed.usage.output_tokens,
    ];
  } finally {
    expect(await first.close()).toBe(0);
  }
  expect(globSync('**/year=*/month=*/day=*/*.parquet', { cwd: dataDir })).not.toEqual([]);

  const second = await spawnGateway({ dataDir });
  try {
    expect(second.profile.token_url).toBe(first.profile.token_url);
    const sql =
      "select team, prompt_tokens, completion_tokens, cost_usd from audit where team <> 'search' order by team";
    const [globalIn, globalOut, euIn, euOut] = usage;
    expect(JSON.parse((await second.cli('audit', sql, '--json')).stdout)).toEqual([
      {
        team: 'engineering',
        prompt_tokens: globalIn,
        completion_tokens: globalOut,
        cost_usd: expect.closeTo((globalIn * 3 + globalOut * 15) / 1e6, 10),
      },
      {
        team: 'support',
        prompt_tokens: euIn,
        completion_tokens: euOut,
        cost_usd: expect.closeTo((euIn * 3.3 + euOut * 16.5) / 1e6, 10),
      },
    ]);
    const printed = await second.cli('token', 'search');
    expect(printed).toEqual({ code: 0, stdout: expect.stringMatching(/^[\w-]+\.[\w-]+\.[\w-]+\n$/), stderr: '' });
    for (const token of [printed.stdout.trim(), first.token('search')]) {
      expect((await second.get('/v1/models', { token })).status).toBe(200);
    }
  } finally {
    await second.close();
  }
});

test('a port in use is one line', async () => {
  const taken = await listen(0, 'port');
  const { port } = new URL(taken.url);
  const result = await runCli(['serve', '--port', port, '--data', join(folder, 'unused')]);
  await taken.close();
  expect(result).toEqual({
    code: 1,
    stdout: '',
    stderr: `Port ${port} is in use. Choose another with --port, or 0 for any free port.\n`,
  });
});

test('a broken configuration is one line', async () => {
  writeFileSync(join(folder, 'gatehouse.yaml'), 'version: 1\nregion: us-east-1\nteam: {}\n');
  expect(await runCli(['serve'], { cwd: folder })).toEqual({
    code: 1,
    stdout: '',
    stderr: 'gatehouse.yaml:3: team: unknown key. Did you mean "teams"?\n',
  });
});

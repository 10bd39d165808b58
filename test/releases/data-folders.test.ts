import { cpSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { parseConfig } from '../../lambdas/core/wiring/config-file.ts';
import { serve } from '../../local/serve.ts';
import { clientFor } from '../support/client.ts';
import { temporaryFolder } from '../support/process.ts';

const FIXTURES = join(import.meta.dirname, '../fixtures/data-folders');

test.each(readdirSync(FIXTURES))('a data folder written by %s opens whole, and can be added to', async (release) => {
  const known = JSON.parse(readFileSync(join(FIXTURES, release, 'known.json'), 'utf8'));
  const dataDir = temporaryFolder();
  cpSync(join(FIXTURES, release, 'data'), dataDir, { recursive: true });
  // Its budget periods and expiries are those of the day on which it was written.
  vi.setSystemTime(known.written_at);
  const gateway = await serve({ document: parseConfig(known.config), dataDir, port: 0, adminPort: 0, bedrock: false });
  onTestFinished(async () => {
    await gateway.close();
    vi.useRealTimers();
    rmSync(dataDir, { recursive: true });
  });
  const gw = await clientFor(gateway.profile);
  const read = async (path: string) => (await gw.admin('GET', path)).json();

  for (const [path, answer] of Object.entries<any>(known.answers)) {
    // A forecast moves with every millisecond.
    const { forecast_usd: _forecast, ...stored } = answer;
    expect(await read(path), path).toMatchObject(stored);
  }
  for (const [path, reply] of Object.entries<any>(known.replies ?? {})) {
    expect(await (await gw.get(path, { team: 'search' })).json(), path).toMatchObject(reply);
  }

  const call = { model: 'cheap', messages: [{ role: 'user', content: 'Hello' }] };
  for (const token of [known.key, await gw.fetchToken(known.credentials)]) {
    const response = await gw.post('/v1/chat/completions', call, {
      token,
      headers: { 'x-gateway-prompt': 'greeting' },
    });
    expect(response.status).toBe(200);
  }
  await gateway.runtime.idle();
  expect((await read('/usage/maps')).current_period.requests).toBe(
    known.answers['/usage/maps'].current_period.requests + 2,
  );
});

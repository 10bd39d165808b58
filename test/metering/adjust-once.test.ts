import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, afterEach, expect, it } from 'vitest';
import { cli } from '../support/cli.ts';
import { startGateway } from '../support/gateway.ts';
import { mortal } from '../support/mortal.ts';
import { temporaryFolder } from '../support/process.ts';
import { serveHttp } from '../tools/servers.ts';
import { call, DAY, HOUSE, ledgerItems, nano, read, stoppedClock, sum, teamsNamed } from './support.ts';

const clock = stoppedClock();
const gw = await startGateway({
  clock,
  config: {
    settings: { breaker: { failures: 1000 } },
    teams: teamsNamed('raced killed reused typed late'),
    models: { house: HOUSE },
    budgets: { daily: { scope: 'team', team: 'late', limit_usd: 5, period: 'daily' } },
  },
});
afterEach(() => gw.standIns.faults.clear());
afterAll(() => gw.close());

const BOTH = { reason: 'Agreed.', credit_usd: 1, release_in_doubt: true };

async function adjust(id: string, key: string, body: object = BOTH, via: Pick<typeof gw, 'admin'> = gw) {
  const response = await via.admin('POST', `/budgets/${id}/adjustments`, body, { headers: { 'idempotency-key': key } });
  return { status: response.status, ...(await response.json()) };
}

/** Leaves a call in doubt, and gives the budget as it then stands. */
async function withDoubt(team: string) {
  gw.simulator.script({ cut: {} });
  await call(gw, team);
  return read(gw, `/budgets/${team}-monthly`);
}

async function expectBooks(team: string, spentUsd: number) {
  const month = new Date(clock.now()).toISOString().slice(0, 7);
  const { items } = await read(gw, `/audit/chargeback?month=${month}&team=${team}`);
  const { spent_usd, in_doubt_usd } = await read(gw, `/budgets/${team}-monthly`);
  const { cost_usd } = (await read(gw, `/usage/${team}`)).current_period;
  const billed = (figure: string) => sum(items.map((line: any) => nano(line[figure])));
  expect([nano(spent_usd), nano(cost_usd), billed('cost_usd')]).toEqual(Array(3).fill(nano(spentUsd)));
  expect([in_doubt_usd, billed('in_doubt_usd')]).toEqual([0, 0]);
}

it('makes one adjustment of requests with one key, at once or later, and answers each alike', async () => {
  const before = await withDoubt('raced');
  const replies = await Promise.all([1, 2, 3].map(() => adjust('raced-monthly', 'race')));
  await expectBooks('raced', before.spent_usd - 1);
  await withDoubt('raced');
  replies.push(await adjust('raced-monthly', 'race'));
  expect(replies).toMatchObject(Array(4).fill({ status: 201, credit_usd: 1, released_usd: before.in_doubt_usd }));
  expect((await read(gw, '/budgets/raced-monthly')).in_doubt_usd).toBe(before.in_doubt_usd);
});

it('finishes one whose process died after any of its writes', async () => {
  let writesLeft = Number.POSITIVE_INFINITY;
  const dying = await mortal(gw, () => writesLeft <= 0);
  const stop = gw.standIns.faults.observe(({ operation }) => /^(Put|Update)/.test(operation) && writesLeft--);
  let writes = 0;
  for (let wasKilled = true; wasKilled; ) {
    const before = await withDoubt('killed');
    writesLeft = ++writes;
    await adjust('killed-monthly', `kill ${writes}`, BOTH, dying);
    wasKilled = writesLeft <= 0;
    writesLeft = Number.POSITIVE_INFINITY;
    expect(await adjust('killed-monthly', `kill ${writes}`)).toMatchObject({ released_usd: before.in_doubt_usd });
    await expectBooks('killed', before.spent_usd - 1);
  }
  stop();
  expect(writes).toBeGreaterThan(4);
});

it('refuses a key that was used for something else, but not one whose request was refused', async () => {
  expect((await adjust('reused-monthly', 'again', { ...BOTH, subject: 'other' })).status).toBe(400);
  expect((await adjust('reused-monthly', 'again')).status).toBe(201);
  expect((await adjust('reused-monthly', 'again', { ...BOTH, credit_usd: 2 })).status).toBe(409);
  expect((await adjust('raced-monthly', 'again')).status).toBe(409);
  for (const key of ['another', '', '']) await adjust('reused-monthly', key);
  await expectBooks('reused', -4);
});

it('tells a command whose reply was lost how to be repeated', async () => {
  const losing = await serveHttp(async ({ url, text, headers }, response) => {
    await gw.admin('POST', url, text, { headers: { 'idempotency-key': headers['idempotency-key'] } });
    response.destroy();
  });
  const folder = temporaryFolder();
  function credit(admin_url: string, ...flags: string[]) {
    writeFileSync(join(folder, 'profile.json'), JSON.stringify({ ...gw.profile, admin_url }));
    return cli(
      'budgets',
      'adjust',
      'typed-monthly',
      '--credit',
      '3',
      '--reason',
      'Agreed.',
      '--data',
      folder,
      ...flags,
    );
  }
  const { code, output } = await credit(losing.url);
  const advice = /--idempotency-key \S+$/.exec(output)?.[0].split(' ') ?? [];
  expect([code, advice.length]).toEqual([1, 2]);
  expect(await credit(gw.adminUrl, ...advice)).toEqual({ code: 0, output: 'typed-monthly: credited $3.00.\n' });
  await expectBooks('typed', -3);
  await losing.close();
  rmSync(folder, { recursive: true });
});

it('keeps a repeat in the period of the first request, for a day, and then clears old marks', async () => {
  const fault = gw.standIns.faults.add({
    service: 'dynamodb',
    operation: 'UpdateItem',
    effect: 'fail',
    body: (body) => body.includes('budget#daily'),
  });
  for (const key of ['soon', 'too late']) expect((await adjust('daily', key)).status).toBe(503);
  fault.remove();
  clock.advance(0.9 * DAY);
  expect((await adjust('daily', 'soon')).status).toBe(201);
  expect((await read(gw, '/budgets/daily')).spent_usd).toBe(0);
  expect((await ledgerItems(gw, 'budget#daily')).map(({ used }) => used)).toEqual([nano(-1)]);

  await adjust('late-monthly', 'first');
  clock.advance(3 * DAY);
  expect((await adjust('daily', 'too late')).status).toBe(409);
  for (const key of ['second', 'first']) await adjust('late-monthly', key);
  const [item] = await ledgerItems(gw, 'budget#late-monthly');
  expect([item!.used, Object.keys(item!).filter((name) => name.startsWith('k:')).length]).toEqual([nano(-2), 1]);
});

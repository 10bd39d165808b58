import { afterAll, expect, it } from 'vitest';
import { PutCommand } from '../../lambdas/core/infra/store/commands.ts';
import { call, HOUSE, MINUTE, read, stoppedClock } from '../metering/support.ts';
import { startGateway } from '../support/gateway.ts';

const clock = stoppedClock();
const gw = await startGateway({ clock, config: { models: { house: HOUSE } } });
afterAll(() => gw.close());

it("carries on with 0.1.0's budget item, its holds in flight and a settlement that it left to the jobs function", async () => {
  const { store } = gw.platform;
  const key = { pk: `budget#search-monthly#usd#${new Date(clock.now()).toISOString().slice(0, 7)}`, sk: 'search' };
  const hold = (amount: number, id: string) =>
    JSON.stringify([amount, id, 'search', clock.now(), 940, ['chat', 'house', 'client', '', '']]);
  const Item = {
    ...key,
    v: 1,
    watch: '3',
    expires_at: 2_000_000_000,
    used: 6e9,
    held: 5e9,
    holds: 2,
    'h:finished': hold(2e9, 'call-1'),
    'h:lostlost': hold(3e9, 'call-2'),
    'u:15:r:house': 4,
    'u:15:c:house': 1e9,
  };
  await store.client.send(new PutCommand({ TableName: store.tables.ledger, Item }));
  const budget = () => read(gw, '/budgets/search-monthly');
  expect(await budget()).toMatchObject({ spent_usd: 1, held_usd: 5, in_doubt_usd: 0 });

  const settlement = JSON.stringify({
    hold: { key: { ...key, expiresAt: 2_000_000_000 }, token: 'finished', amount: 2e9 },
    charge: 5e8,
    add: [
      ['u:15:r:house', 1],
      ['u:15:c:house', 5e8],
    ],
  });
  await gw.runJob({ job: 'sweep', payload: { settlement } });
  gw.simulator.script({ reply: { usage: { inputTokens: 0, outputTokens: 1000 } } });
  await call(gw, 'search');
  clock.advance(20 * MINUTE);
  await gw.runJob({ job: 'sweep' });

  expect(await budget()).toMatchObject({ spent_usd: 1.515, held_usd: 0, in_doubt_usd: 3 });
  expect((await read(gw, '/usage/search')).current_period).toMatchObject({ requests: 6, cost_usd: 1.515 });
  const abandoned = (await gw.auditRows()).filter(({ status }) => status === 'abandoned');
  expect(abandoned).toMatchObject([{ request_id: 'call-2', model: 'house', in_doubt_usd: 3 }]);
});

import { afterAll, expect, test } from 'vitest';
import { startGateway } from '../support/gateway.ts';
import { lastRow } from '../support/rows.ts';
import { connect, rpc } from './client.ts';
import { sendJson, serveHttp, serveScripted, startEvents } from './servers.ts';

const reached = Promise.withResolvers<void>();
const ENDINGS: Record<string, (response: any) => unknown> = {
  dropped: (response) => response.destroy(),
  ended: (response) => startEvents(response).end(),
  slow: () => reached.resolve(),
  failed: (response) => sendJson(response, {}, 500),
};
const shop = await serveScripted(({ params }, response) => void ENDINGS[params.name]!(response));
const planner = await serveHttp(({ url }, response) => ENDINGS[url.slice(1)]!(response));
const priced = { allow: ['true'], price_per_call: 0.01 };
const gw = await startGateway({
  config: {
    mcp: { targets: { shop: { url: shop.url, ...priced }, mute: { url: `${planner.url}/dropped`, ...priced } } },
    agents: { planner: { protocol: 'http', url: planner.url, ...priced } },
  },
});
afterAll(() => Promise.all([gw, shop, planner].map((each) => each.close())));

test.each([
  ['a tool whose connection breaks', 'shop_dropped', 0.01],
  ['a tool whose stream ends with no answer', 'shop_ended', 0.01],
  ['a tool that says it failed', 'shop_failed', 0],
  ['a target that breaks off the handshake', 'mute_any', 0],
  ['an agent whose connection breaks', '/agents/planner/dropped', 0.01],
  ['an agent that says it failed', '/agents/planner/failed', 0],
])('%s spends nothing, and leaves its price in doubt only if it may have run', async (_case, name, in_doubt_usd) => {
  await (name.startsWith('/') ? (await gw.post(name, {})).text() : rpc(gw, 'tools/call', { name }));
  expect(await lastRow(gw)).toMatchObject({ cost_usd: 0, in_doubt_usd });
});

test('a tool call that its client cancels is in doubt, or cancelling would be a way round a budget', async () => {
  const [client, stop] = [await connect([gw]), new AbortController()];
  const call = client.call('shop_slow', {}, { signal: stop.signal });
  await reached.promise;
  stop.abort();
  await expect(call).rejects.toThrow();
  const row = (await gw.auditRows()).find(({ detail }) => detail?.includes('"slow"'));
  expect(row).toMatchObject({ cost_usd: 0, in_doubt_usd: 0.01 });
  await client.close();
});

import { afterAll, expect, test } from 'vitest';
import { startGateway } from '../support/gateway.ts';
import { rpc } from './client.ts';
import { said, sendJson, serveHttp, serveScripted, tool } from './servers.ts';

const shop = await serveScripted(({ method, params }) => {
  if (method === 'tools/list') return { result: { tools: [tool('buy')] } };
  return { result: { ...said('done'), isError: params.name === 'sold_out' } };
});
const dead = await serveHttp((_seen, response) => response.destroy());
const planner = await serveHttp((_seen, response, { url }) => sendJson(response, {}, Number(url!.slice(-3))));
const allow = ['caller.team == "search"'];
const gw = await startGateway({
  config: {
    teams: { search: {}, ads: {} },
    mcp: { allow, targets: { shop: { url: shop.url, price_per_call: 0.01 }, 'dead-end': { url: dead.url } } },
    agents: { shop: { protocol: 'http', url: planner.url, allow } },
  },
});
afterAll(() => Promise.all([gw, shop, dead, planner].map((each) => each.close())));

test("counts each backend's calls, and as failures only its own, a missing list among them", async () => {
  await rpc(gw, 'tools/list');
  for (const name of ['shop_buy', 'shop_sold_out']) await rpc(gw, 'tools/call', { name });
  await rpc(gw, 'tools/call', { name: 'shop_buy' }, { team: 'ads' });
  for (const status of [200, 404, 503]) await (await gw.post(`/agents/shop/${status}`, {})).text();
  await gw.auditRows();
  const { backends } = await (await gw.admin('GET', '/audit/tools')).json();
  const time = expect.stringMatching(/Z$/);
  expect(backends).toMatchObject([
    { kind: 'agent', id: 'shop', calls: 3, failed: 1, last_answer_at: time, last_failure_at: time },
    {
      kind: 'mcp',
      id: 'dead-end',
      calls: 0,
      failed: 1,
      last_answer_at: null,
      last_failure: expect.stringContaining('list'),
    },
    { kind: 'mcp', id: 'shop', calls: 3, refused: 1, failed: 0, teams: 2, cost_usd: 0.02, last_failure: null },
  ]);
});

import type { ServerResponse } from 'node:http';
import { nano } from '../metering/support.ts';
import { said, sendJson, serveHttp, serveScripted, tool } from '../tools/servers.ts';
import type { Random } from './workload.ts';

const PRICE_USD = 0.01;

/** A priced MCP server and a priced agent, with their own record of what they would bill. */
export async function startShops(random: Random) {
  const sales: { operation: string; body: object; feeNanoUsd: number }[] = [];
  const faults = { share: 0 };

  /** A call that fails is free. One whose reply is lost was served, and is billed. */
  function sell(operation: string, body: object, response: ServerResponse): boolean {
    const [fails, isLost] = [random() < faults.share, random() < faults.share];
    sales.push({ operation, body, feeNanoUsd: fails ? 0 : nano(PRICE_USD) });
    if (fails) sendJson(response, body, 502);
    else if (isLost) response.destroy();
    return !fails && !isLost;
  }

  const shop = await serveScripted(({ method, params }, response) => {
    if (method === 'tools/list') return { result: { tools: [tool('buy')] } };
    if (method !== 'tools/call') return { error: { code: -32601, message: 'Method not found' } };
    return sell(method, params, response) && { result: said(params.arguments.text) };
  });
  const planner = await serveHttp(({ body }, response) => sell('agent', body, response) && sendJson(response, body));
  const priced = { allow: ['true'], price_per_call: PRICE_USD, timeout_seconds: 5 };
  return {
    sales,
    faults,
    config: {
      mcp: { targets: { shop: { url: shop.url, ...priced } } },
      agents: { planner: { protocol: 'http', url: planner.url, ...priced } },
    },
    close: () => Promise.all([shop.close(), planner.close()]),
  };
}

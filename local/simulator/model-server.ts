import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Json } from '../../lambdas/core/base/json.ts';

/** Makes the simulator a self-hosted server as well. The fields are read at each request, so they can be changed. */
export interface ModelServer {
  kind: 'vllm' | 'llama-server';
  models: string[];
  /** How many requests it runs at once. The others are reported as waiting. Default: 4. */
  slots?: number;
  /** Requests of other clients, which add to its load. */
  others?: number;
  /** From 0 to 1. */
  cacheUse?: number;
  chatTemplate?: string;
  /** Pages that are switched off, such as `/metrics`. */
  without?: string[];
}

const SERVED_AT = '/keyed/compatible';

function pagesOf(server: ModelServer, calls: number): Record<string, Json> {
  const { kind, models, slots = 4, others = 0, cacheUse = 0, chatTemplate = '' } = server;
  const running = Math.min(slots, calls + others);
  const waiting = calls + others - running;
  const gauges = (labels: string, values: Record<string, number>): string =>
    Object.entries(values)
      .map(([name, value]) => `# TYPE ${name} gauge\n${name}${labels} ${value}\n`)
      .join('');
  const list = { object: 'list', data: models.map((id) => ({ id, object: 'model', owned_by: kind })) };
  if (kind === 'vllm') {
    const metrics = gauges(`{engine="0",model_name=${JSON.stringify(models[0] ?? '')}}`, {
      'vllm:num_requests_running': running,
      'vllm:num_requests_waiting': waiting,
      'vllm:kv_cache_usage_perc': cacheUse,
    });
    return { '/v1/models': list, '/metrics': metrics };
  }
  return {
    '/v1/models': list,
    '/metrics': gauges('', { 'llamacpp:requests_processing': running, 'llamacpp:requests_deferred': waiting }),
    '/slots': Array.from({ length: slots }, (_, id) => ({ id, is_processing: id < running })),
    '/props': { total_slots: slots, chat_template: chatTemplate, default_generation_settings: { n_ctx: 32_768 } },
  };
}

/** The function answers the server's own pages, and then gives true. A model call it counts, and points at the simulator's. */
export function serveOwnPages(
  server: ModelServer,
  apiKeys?: string[],
): (request: IncomingMessage, response: ServerResponse) => boolean {
  let calls = 0;
  return (request, response) => {
    const [path = ''] = (request.url ?? '').split('?');
    if (path.startsWith('/v1/') && path !== '/v1/models') {
      request.url = SERVED_AT + request.url;
      calls++;
      response.on('close', () => calls--);
      return false;
    }
    const page = server.without?.includes(path) ? undefined : pagesOf(server, calls)[path];
    const isAllowed = apiKeys?.some((key) => request.headers.authorization === `Bearer ${key}`) ?? true;
    if (!isAllowed || page === undefined) response.writeHead(isAllowed ? 404 : 401).end();
    else response.end(typeof page === 'string' ? page : JSON.stringify(page));
    return true;
  };
}

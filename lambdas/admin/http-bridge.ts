import type { Hono } from 'hono';
import { type HttpHandler, type HttpRequest, writeOrDrop } from '../core/infra/http/inbound.ts';

const PATIENCE_MS = 30_000;

type Arrived = Omit<HttpRequest, 'remainingMs'>;

export async function askApp(app: Hono, { method, path, query, sourceIp, ...request }: Arrived): Promise<Response> {
  const headers = Object.entries(request.headers).map(([name, value]) => [name, String(value).replace(/[^ -~]/g, '?')]);
  // The app reads it, so that a body which is too large is refused in the app's own way.
  async function* body(): AsyncGenerator<Uint8Array> {
    yield Buffer.from(await request.readBody());
  }
  const sent = { method, headers: Object.fromEntries(headers), duplex: 'half' as const };
  const content = ['GET', 'HEAD'].includes(method) ? undefined : body();
  return app.fetch(new Request(`https://admin${path}?${query}`, { ...sent, body: content }), { sourceIp });
}

/** For a function that streams. It reads a reply to its end even if the client has left, so that its work is finished. */
export function streamingHandler(app: Hono): HttpHandler {
  return async (request, sink) => {
    const response = await askApp(app, request);
    const headers = Object.fromEntries(response.headers);
    if (!response.body) return sink.send(response.status, headers, '');
    sink.start(response.status, headers);
    for await (const chunk of response.body) await writeOrDrop(sink.body, chunk, PATIENCE_MS);
  };
}

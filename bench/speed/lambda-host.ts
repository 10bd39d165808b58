import type { ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { pathToFileURL } from 'node:url';

/** Plays API Gateway and Lambda's runtime for one bundle. It imports nothing of ours, so the figures are the bundle's. */
export interface HostReady {
  url: string;
  /** From the start of the process until the bundle had loaded and initialised. */
  startMs: number;
}

export interface HostState {
  rssMb: number;
  peakRssMb: number;
  /** Since the process began. */
  cpuMs: number;
}

type Handler = (event: object, response: ServerResponse, context: object) => Promise<void>;

Object.assign(globalThis, {
  awslambda: {
    streamifyResponse: (handler: Handler) => handler,
    HttpResponseStream: {
      from: (response: ServerResponse, head: { statusCode: number; headers: Record<string, string> }) =>
        response.writeHead(head.statusCode, head.headers),
    },
  },
});

const { handler } = (await import(pathToFileURL(process.argv[2] ?? '').href)) as { handler: Handler };
const startMs = performance.now();

// An import would also load undici, in time and memory that are not the bundle's.
const { createServer } = process.getBuiltinModule('node:http');
const running = new Set<Promise<unknown>>();
const server = createServer({ keepAliveTimeout: 0 }, (request, response) => {
  const invocation = buffer(request)
    .then((body) => {
      const event = { httpMethod: request.method, path: request.url, headers: request.headers, body: body.toString() };
      return handler(event, response, { getRemainingTimeInMillis: () => 900_000 });
    })
    .finally(() => running.delete(invocation));
  running.add(invocation);
});

process.on('disconnect', () => process.exit());
process.on('message', async ({ atOnce }: { atOnce?: boolean }) => {
  if (!atOnce) await Promise.all(running);
  const { maxRSS, userCPUTime, systemCPUTime } = process.resourceUsage();
  const cpuMs = (userCPUTime + systemCPUTime) / 1000;
  process.send?.({ rssMb: process.memoryUsage.rss() / 1e6, peakRssMb: (maxRSS * 1024) / 1e6, cpuMs });
});
server.listen(0, '127.0.0.1', () => {
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  process.send?.({ url, startMs });
});

import { GatewayError, outage } from '../../core/base/errors.ts';
import { lazy } from '../../core/base/lazy.ts';
import { writeOrDrop } from '../../core/infra/http/inbound.ts';
import type { Platform } from '../../core/infra/platform.ts';
import { filingOperation } from '../../core/operations/batch/operations.ts';
import type { Requester } from '../../core/pipeline/operation.ts';
import type { Pipeline } from '../../core/wiring/pipeline.ts';
import { type HttpExchange, jsonClient } from '../clients.ts';
import type { Filed } from './desk.ts';

const ADDRESSES = {
  'create-file': ['POST', '/v1/files'],
  'list-files': ['GET', '/v1/files'],
  'file-content': ['GET', '/v1/files/{id}/content'],
  'get-file': ['GET', '/v1/files/{id}'],
  'delete-file': ['DELETE', '/v1/files/{id}'],
  'create-batch': ['POST', '/v1/batches'],
  'list-batches': ['GET', '/v1/batches'],
  'cancel-batch': ['POST', '/v1/batches/{id}/cancel'],
  'get-batch': ['GET', '/v1/batches/{id}'],
} as const;

export type BatchOperation = keyof typeof ADDRESSES;

export const BATCH_ROUTES = (Object.keys(ADDRESSES) as BatchOperation[]).map((operation) => {
  const [method, path] = ADDRESSES[operation];
  return { method, path, operation, api: 'batch', format: 'chat' } as const;
});

function filingClient(exchange: HttpExchange): Requester<null, Filed> {
  const { call, responder, clock } = exchange;
  const { sink } = responder;
  const plain = jsonClient<null, Filed>(
    exchange,
    async () => null,
    (reply) => ('json' in reply ? reply.json : {}),
  );
  return {
    ...plain,
    // Not kept alive with white space, as a slow JSON reply is: that would end up in a file. No model is waited for.
    read: async () => null,
    async deliver(reply, headers) {
      if ('json' in reply) return plain.deliver(reply, headers);
      sink.start(200, {
        ...headers(),
        'content-type': 'application/octet-stream',
        'cache-control': 'no-store',
        'x-request-id': call.id,
      });
      try {
        for await (const bytes of reply.content) {
          if (sink.body.destroyed) break;
          await writeOrDrop(sink.body, bytes, call.deadlineMs - clock.now());
        }
        return { httpStatus: 200 };
      } catch (cause) {
        // A file that is cut short must not look whole.
        sink.body.destroy();
        return { httpStatus: 200, error: outage('The file cannot be read.', cause) };
      }
    },
  };
}

export function batchOperations(
  platform: Platform,
  { govern }: Pipeline,
): Record<BatchOperation, (exchange: HttpExchange) => Promise<unknown>> {
  const desk = lazy(async () => (await import('./desk.ts')).createDesk(platform));
  const entries = BATCH_ROUTES.map(({ operation }) => {
    function handle(exchange: HttpExchange): Promise<unknown> {
      exchange.call.journal.note({ operation });
      const work = async (): Promise<Filed> =>
        (await desk())[operation](exchange).catch((cause: unknown) => {
          throw cause instanceof GatewayError ? cause : outage('Files and batches cannot be reached.', cause);
        });
      // Watching a batch, or stopping one, must not wait for a rate limit that its own lines have used up.
      const limits = operation.startsWith('create') ? 'model' : 'none';
      return govern(filingOperation(work, limits), exchange.call, filingClient(exchange));
    }
    return [operation, handle];
  });
  return Object.fromEntries(entries);
}

import { PassThrough } from 'node:stream';
import middy from '@middy/core';
import { executionModeStreamifyResponse } from '@middy/core/StreamifyResponse';
import type { APIGatewayProxyEvent, Context } from 'aws-lambda';
import type { HttpHandler } from './inbound.ts';
import { requestOf } from './proxy-event.ts';

interface StreamedResult {
  statusCode: number;
  headers: Record<string, string>;
  body: PassThrough;
}

/** The Lambda handler for an API Gateway integration in STREAM mode. */
export function streamingLambda(handle: HttpHandler): unknown {
  const running = new WeakMap<object, Promise<unknown>>();

  function invoke(event: APIGatewayProxyEvent, context: Context): Promise<StreamedResult> {
    const body = new PassThrough();
    const head = Promise.withResolvers<StreamedResult>();
    const start = (statusCode: number, headers: Record<string, string>): void =>
      head.resolve({ statusCode, headers, body });
    const request = { ...requestOf(event), remainingMs: context.getRemainingTimeInMillis() };
    const work = handle(request, {
      body,
      start,
      send(status, headers, text) {
        start(status, headers);
        body.write(event.httpMethod === 'HEAD' ? '' : text);
      },
    });
    // Node 24 abandons whatever is pending when the stream ends, so it ends only after the call is recorded.
    running.set(
      event,
      work.catch(head.reject).finally(() => body.end()),
    );
    return head.promise;
  }

  return middy({
    executionMode: executionModeStreamifyResponse,
    // The pipeline keeps its own deadline, which leaves it time to answer and to record.
    timeoutEarlyInMillis: 0,
    // When the client's stream fails, middy drops the body and would return with the call unrecorded.
    requestEnd: async ({ event }) => {
      await running.get(event as object);
    },
  }).handler(invoke as never);
}

import { objectOf, parseJsonObject } from '../../../core/base/json.ts';
import { TransportError } from '../../../core/infra/http/outbound.ts';
import { askWebServer, type WebReply } from '../../../core/infra/http/web.ts';
import type { ToolServices } from '../../services.ts';
import type { Errand } from '../errand.ts';
import { AnswerLost, TargetError } from '../rpc-error.ts';

export type Addressed = Pick<Errand, 'call' | 'target' | 'facts' | 'headers'>;

const MAX_REPLY_MIB = 16;
/** No function runs longer. It is the request's signal that keeps a target to its own `timeout_seconds`. */
const LONGEST_MS = 900_000;
const BODILESS_STATUSES = [204, 205, 304];

export class StatusError extends TargetError {
  override name = 'StatusError';
  /** The target no longer knows the session. MCP says 404, and many servers say 400. */
  readonly isSessionLost: boolean;
  readonly upstreamStatus: number;
  readonly rpcCode: unknown;

  constructor(target: string, status: number, body = '') {
    const isRedirect = status >= 300 && status < 400;
    const problem = `answered with status ${status}${isRedirect ? ', and redirects are not followed' : ''}`;
    super(target, problem, status === 429 ? 'provider_throttled' : 'provider_error');
    this.upstreamStatus = status;
    this.rpcCode = objectOf(parseJsonObject(body)?.error).code;
    this.isSessionLost = status === 404 || (status === 400 && /session|not initialized/i.test(body));
  }
}

export class TooLargeError extends TargetError {
  override name = 'TooLargeError';
}

function networkError(target: string, problem: string, error: unknown): TargetError {
  const { code } = ((error as Error | undefined)?.cause ?? {}) as { code?: unknown };
  const Failure = error instanceof TransportError && error.wasSent ? AnswerLost : TargetError;
  return new Failure(target, typeof code === 'string' ? `${problem} (${code})` : problem);
}

async function* limited(
  target: string,
  body: AsyncIterable<Uint8Array>,
  onEnd: (error?: TargetError) => void,
): AsyncGenerator<Uint8Array> {
  let size = 0;
  let failure: TargetError | undefined;
  try {
    for await (const chunk of body) {
      size += chunk.length;
      if (size > MAX_REPLY_MIB * 2 ** 20) throw new TooLargeError(target, `sent more than ${MAX_REPLY_MIB} MiB`);
      yield chunk;
    }
  } catch (error) {
    failure = error instanceof TargetError ? error : networkError(target, 'broke off its reply', error);
    throw failure;
  } finally {
    onEnd(failure);
  }
}

function streamOf(reply: WebReply, chunks: AsyncGenerator<Uint8Array>): ReadableStream<Uint8Array> {
  return new ReadableStream({
    async pull(controller) {
      const { done, value } = await chunks.next();
      if (done) controller.close();
      else controller.enqueue(value);
    },
    cancel: reply.discard,
  });
}

/** One HTTP request to a target, with its credential and the trace context. The MCP SDK wants the shape of `fetch`. */
export async function fetchTarget(
  { credentials }: ToolServices,
  { call, target, facts, headers: own }: Addressed,
  url: URL,
  init: RequestInit,
  onEnd: (error?: TargetError) => void = () => undefined,
): Promise<Response> {
  const { method = 'GET', signal } = init;
  const body = (init.body ?? undefined) as string | undefined;
  const request = { method, url, body, headers: { ...Object.fromEntries(new Headers(init.headers)), ...own } };
  const headers = await credentials.headers(call, target.name, target, request, facts);
  const ca = await credentials.trusted(target.name, target);
  const sent = { method, url, headers, ca, body: body === undefined ? undefined : Buffer.from(body) };
  const reply = await askWebServer(sent, LONGEST_MS, signal ?? undefined).catch((error: unknown) => {
    throw networkError(target.name, 'cannot be reached', error);
  });
  const { status } = reply;
  if (status === 401) credentials.refused(target);
  const hasBody = method !== 'HEAD' && !BODILESS_STATUSES.includes(status);
  if (!hasBody) {
    reply.discard();
    onEnd();
  }
  const stream = hasBody ? streamOf(reply, limited(target.name, reply.chunks(), onEnd)) : null;
  return new Response(stream, { status, headers: reply.headers });
}

/** The body of a failure stays here: it is not meant for the caller, and no guardrail has seen it. */
export async function requireOk(target: string, response: Response): Promise<Response> {
  if (response.ok) return response;
  throw new StatusError(target, response.status, await response.text().catch(() => ''));
}

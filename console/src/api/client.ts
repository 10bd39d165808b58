import { notifications } from '@mantine/notifications';
import { EventSourceParserStream } from 'eventsource-parser/stream';
import type { Page } from '../../../lambdas/admin/paging.ts';
import type { ErrorBody, FieldProblem } from '../../../lambdas/admin/replies/error.ts';
import { inPlainWords, problemsInWords } from './plain-words.ts';
import { accessToken, SessionEnded } from './session.ts';

export type Query = Record<string, string | number | boolean | null | undefined>;

interface RequestOptions {
  query?: Query;
  body?: object;
  /** The write is refused if the item is no longer this version. */
  etag?: string;
  /** Requests with the same text make one thing between them. */
  once?: string;
  signal?: AbortSignal;
  timeoutMs?: number;
}

type Method = 'GET' | 'POST' | 'PUT' | 'DELETE';

/** Its message is fit to be shown as it is. */
export class ApiError extends Error {
  /** 0 when no reply came. */
  readonly status: number;
  readonly problems: FieldProblem[];
  readonly requestId: string | undefined;

  constructor(message: string, status: number, problems: FieldProblem[] = [], requestId?: string) {
    super(problems.length > 0 ? problemsInWords(problems) : inPlainWords(message));
    this.status = status;
    this.problems = problems;
    this.requestId = requestId;
  }
}

/** Longer than API Gateway waits, so that its own error is the one that is shown. */
const TIMEOUT_MS = 60_000;
const STREAM_TIMEOUT_MS = 330_000;

/** A template for paths, which keeps each value to one segment. */
export function path(parts: TemplateStringsArray, ...values: (string | number)[]): string {
  return String.raw({ raw: parts }, ...values.map(encodeURIComponent));
}

export function withQuery(target: string, query: Query = {}): string {
  const given = Object.entries(query).filter(([, value]) => (value ?? '') !== '');
  return given.length === 0 ? target : `${target}?${new URLSearchParams(given.map(([k, v]) => [k, String(v)]))}`;
}

async function request(
  method: Method,
  target: string,
  { query, body, etag, once, signal, timeoutMs = TIMEOUT_MS }: RequestOptions,
): Promise<Response> {
  const response = await fetch(`..${withQuery(target, query)}`, {
    method,
    headers: {
      authorization: `Bearer ${await accessToken()}`,
      ...(body && { 'content-type': 'application/json' }),
      ...(etag && { 'if-match': etag }),
      ...(once && { 'idempotency-key': once }),
    },
    body: body && JSON.stringify(body),
    signal: AbortSignal.any([AbortSignal.timeout(timeoutMs), ...(signal ? [signal] : [])]),
  }).catch(() => {
    throw new ApiError('The gateway did not answer. Check that it is running, and your connection.', 0);
  });
  if (response.ok) return response;
  if (response.status === 401) throw new SessionEnded();
  const { message, problems }: Partial<ErrorBody['error']> =
    (await response.json().catch(() => undefined))?.error ?? {};
  const requestId = response.headers.get('x-request-id') ?? undefined;
  throw new ApiError(message ?? `The gateway answered ${response.status}.`, response.status, problems, requestId);
}

export async function api<Result>(method: Method, target: string, options: RequestOptions = {}): Promise<Result> {
  const response = await request(method, target, options);
  const result = response.status === 204 ? undefined : await response.json();
  for (const message of (method !== 'GET' && result?.warnings) || []) {
    notifications.show({
      title: 'Saved, with a warning',
      message: inPlainWords(message),
      color: 'yellow',
      autoClose: 20_000,
      withBorder: true,
      closeButtonProps: { 'aria-label': 'Dismiss' },
    });
  }
  return result;
}

/** The server-sent events that answer a POST. */
export async function* readEvents<Event>(target: string, options: RequestOptions): AsyncGenerator<Event> {
  const { body } = await request('POST', target, { ...options, timeoutMs: STREAM_TIMEOUT_MS });
  // Safari cannot iterate a stream.
  const reader = body?.pipeThrough(new TextDecoderStream()).pipeThrough(new EventSourceParserStream()).getReader();
  for (let next = await reader?.read(); next?.value; next = await reader?.read()) yield JSON.parse(next.value.data);
}

export async function listAll<Item>(target: string, query?: Query, signal?: AbortSignal): Promise<Item[]> {
  const items: Item[] = [];
  let cursor: string | null = null;
  do {
    const page: Page<Item> = await api('GET', target, { query: { ...query, limit: 500, cursor }, signal });
    items.push(...page.items);
    cursor = page.next_cursor;
  } while (cursor);
  return items;
}

/** A plain link would not carry the token. */
export async function download(target: string, query: Query): Promise<void> {
  const response = await request('GET', target, { query });
  const name = /filename="(.+)"/.exec(response.headers.get('content-disposition') ?? '')?.[1];
  saveFile(name ?? 'download', await response.blob());
}

export function saveFile(name: string, content: Blob): void {
  const link = document.createElement('a');
  link.download = name;
  link.href = URL.createObjectURL(content);
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), TIMEOUT_MS);
}

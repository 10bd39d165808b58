import { distance } from 'fastest-levenshtein';
import { GatewayError } from '../core/base/errors.ts';
import type { CallApi } from '../core/contracts/call.ts';
import type { ClientApi } from '../core/contracts/request.ts';
import type { HttpRequest } from '../core/infra/http/inbound.ts';
import { BATCH_ROUTES } from './batches/routes.ts';
import type { OperationName } from './inference.ts';
import { READINESS_PATH } from './readiness.ts';

export type Lookup = 'health' | 'readiness' | 'models' | 'model' | 'usage' | 'profiles' | 'profile';

export type FormatName = ClientApi | 'invoke';

export type Route = { method: string; path: string } & (
  | { operation: OperationName; api: CallApi; format: FormatName; stream?: true }
  | { lookup: Lookup; format?: FormatName }
);

type CallRoute = Extract<Route, { api: CallApi }>;

const post = (path: string, operation: OperationName, api: CallApi, format: FormatName): CallRoute => ({
  method: 'POST',
  path,
  operation,
  api,
  format,
});

const stored = (method: string, path: string, operation: OperationName): CallRoute => ({
  ...post(path, operation, 'responses', 'responses'),
  method,
});

const streamed = (route: CallRoute): CallRoute => ({ ...route, stream: true });

/** The inference API. An `{id}` may have slashes, as an ARN has. */
export const ROUTES: readonly Route[] = [
  post('/v1/chat/completions', 'chat', 'chat', 'chat'),
  post('/v1/messages', 'generate', 'messages', 'messages'),
  post('/v1/messages/count_tokens', 'count', 'count_tokens', 'messages'),
  post('/v1/responses', 'respond', 'responses', 'responses'),
  post('/v1/responses/compact', 'compact', 'responses', 'responses'),
  post('/v1/responses/input_tokens', 'input-tokens', 'count_tokens', 'responses'),
  stored('GET', '/v1/responses/{id}/input_items', 'input-items'),
  stored('GET', '/v1/responses/{id}', 'stored-response'),
  stored('DELETE', '/v1/responses/{id}', 'stored-response'),
  post('/v1/embeddings', 'embed', 'embeddings', 'chat'),
  post('/v1/rerank', 'rerank', 'rerank', 'chat'),
  post('/v2/rerank', 'rerank', 'rerank', 'chat'),
  post('/model/{id}/converse', 'generate', 'converse', 'converse'),
  streamed(post('/model/{id}/converse-stream', 'generate', 'converse', 'converse')),
  post('/model/{id}/invoke', 'invoke', 'invoke', 'invoke'),
  streamed(post('/model/{id}/invoke-with-response-stream', 'generate', 'invoke', 'invoke')),
  post('/model/{id}/count-tokens', 'count', 'count_tokens', 'converse'),
  { method: 'GET', path: '/inference-profiles', lookup: 'profiles', format: 'converse' },
  { method: 'GET', path: '/inference-profiles/{id}', lookup: 'profile', format: 'converse' },
  ...BATCH_ROUTES,
  { method: 'GET', path: '/v1/models', lookup: 'models' },
  { method: 'GET', path: '/v1/models/{id}', lookup: 'model' },
  { method: 'GET', path: '/v1/usage', lookup: 'usage' },
  { method: 'GET', path: '/', lookup: 'health' },
  { method: 'GET', path: READINESS_PATH, lookup: 'readiness' },
];

/** Clients differ in whether the base URL has the version, so it may be missing or doubled. */
const VERSION = /^\/+(openai\/)?(v1(\/|$)){0,2}/;
const LONGEST_COMPARED = 200;

const unversioned = (path: string): string => path.replace(VERSION, '/').replace(/(?<=.)\/$/, '');

const PATTERNS = ROUTES.map((route) => {
  const [prefix = '', suffix] = unversioned(route.path).split('{id}');
  return { route, prefix, suffix };
});

function idIn(path: string, { prefix, suffix }: (typeof PATTERNS)[number]): string | undefined {
  if (suffix === undefined) return path === prefix ? '' : undefined;
  if (!path.startsWith(prefix) || !path.endsWith(suffix)) return undefined;
  try {
    return decodeURIComponent(path.slice(prefix.length, path.length - suffix.length)) || undefined;
  } catch {
    return undefined;
  }
}

/** By the words that they share, then by spelling. */
function nearestTo(method: string, sent: string): Route {
  const path = sent.slice(0, LONGEST_COMPARED).replace(/^\/model\/.+\//, '/model/{id}/');
  const words = path.split('/');
  const scored = ROUTES.map((route) => {
    const known = unversioned(route.path);
    const shared = known.split('/').filter((word) => words.includes(word)).length;
    const unlike = distance(path, known) / Math.max(path.length, known.length);
    return { route, score: shared - unlike - (route.method === method ? 0 : 0.25) };
  });
  return scored.reduce((best, other) => (other.score > best.score ? other : best)).route;
}

export function findRoute(method: string, sentPath: string): { route: Route; id: string } | GatewayError {
  const path = unversioned(sentPath);
  const allowed: string[] = [];
  for (const pattern of PATTERNS) {
    const { route } = pattern;
    const id = idIn(path, pattern);
    if (id === undefined) continue;
    if (route.method === (method === 'HEAD' ? 'GET' : method)) return { route, id };
    allowed.push(route.method);
  }
  if (allowed.length > 0) {
    const allow = allowed.join(', ');
    return new GatewayError('method_not_allowed', `${sentPath} takes ${allow}, not ${method}.`, { headers: { allow } });
  }
  const nearest = nearestTo(method, path);
  const message = `There is no route ${method} ${sentPath}. The nearest is ${nearest.method} ${nearest.path}.`;
  return new GatewayError('not_found', message);
}

/** For a route with no format of its own, or no route: the one that the client can read an error in. */
export function likelyFormat({ path, headers }: HttpRequest): FormatName {
  if (path.startsWith('/model/') || headers['amz-sdk-invocation-id'] !== undefined) return 'converse';
  return headers['anthropic-version'] === undefined ? 'chat' : 'messages';
}

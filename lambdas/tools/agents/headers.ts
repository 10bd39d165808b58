import type { RequestHeaders } from '../../core/contracts/call.ts';
import { presentHeaders } from '../../core/contracts/header-edits.ts';

const BOTH_WAYS = [
  'content-type',
  'content-encoding',
  'content-language',
  'a2a-version',
  'a2a-extensions',
  'x-a2a-extensions',
];

/** Lists, because an agent may trust any other header to come from the gateway, or reroute on it. */
const TO_AGENT = [
  ...BOTH_WAYS,
  'accept',
  'accept-language',
  'idempotency-key',
  'if-match',
  'if-none-match',
  'last-event-id',
  'range',
  'x-correlation-id',
];
const FROM_AGENT = [
  ...BOTH_WAYS,
  'allow',
  'content-disposition',
  'content-range',
  'etag',
  'last-modified',
  'retry-after',
];

/** An agent's page must not run as the gateway's own. */
const ON_EVERY_REPLY = {
  'cache-control': 'no-store',
  'content-security-policy': 'sandbox',
  'x-content-type-options': 'nosniff',
};

function pick(headers: RequestHeaders, names: string[]): Record<string, string> {
  return Object.fromEntries(names.flatMap((name) => (headers[name] === undefined ? [] : [[name, headers[name]]])));
}

export function headersToAgent(headers: RequestHeaders): Record<string, string> {
  // AWS WAF's common rules block a request that has no user agent.
  return { ...pick(headers, TO_AGENT), 'user-agent': 'gatehouse' };
}

export function headersFromAgent(headers: RequestHeaders): Record<string, string> {
  return { ...pick(headers, FROM_AGENT), ...ON_EVERY_REPLY };
}

/** `fields` replace their namesakes, and one that is undefined removes it. */
export function withFields(headers: RequestHeaders, fields: RequestHeaders): Record<string, string> {
  return presentHeaders({ ...headers, ...fields });
}

export const CREDENTIAL_HEADERS = ['authorization', 'x-api-key', 'cookie'];

/** By lower-case name. One that is undefined is removed. */
export type HeaderChanges = Readonly<Record<string, string | undefined>>;

const RESERVED = [
  // Who is calling, and on whose account.
  /^(authorization|api-key|x-api-key|cookie|set-cookie|www-authenticate|forwarded|x-real-ip)$/,
  /^(proxy|x-forwarded|x-amzn?|x-goog|x-ms|anthropic|openai|x-portkey)-/,
  // What the gateway itself says.
  /^((x-)?request-id|traceparent|tracestate|cache-control|x-content-type-options|location|refresh)$/,
  /^(x-gateway|x-budget|x-ratelimit|access-control)-/,
  // Where a message goes, and how it is read.
  /^(:.*|host|connection|keep-alive|upgrade|expect|te|trailer|transfer-encoding|accept|accept-encoding|range)$/,
  /^(content|mcp|a2a|x-a2a|x-envoy|x-http|x-method|x-original|x-rewrite)-/,
];

/** No processor may set or remove such a header, since the policy that it could get round is not met again. */
export function isReservedHeader(name: string): boolean {
  return RESERVED.some((pattern) => pattern.test(name));
}

export function presentHeaders(headers: HeaderChanges): Record<string, string> {
  return Object.fromEntries(
    Object.entries(headers).filter((entry): entry is [string, string] => entry[1] !== undefined),
  );
}

/** What a call's processors have done to the headers that go on to its target, and back to its client. */
export class HeaderEdits {
  readonly #made: { phase: 'request' | 'response'; changes: HeaderChanges; target?: string }[] = [];

  /** `target` keeps them from the other targets of a call that has several. */
  add(phase: 'request' | 'response', changes: HeaderChanges, target?: string): void {
    this.#made.push({ phase, changes, target });
  }

  of(phase: 'request' | 'response', target?: string): HeaderChanges {
    const made = this.#made.filter((each) => each.phase === phase && (each.target ?? target) === target);
    return Object.assign({}, ...made.map(({ changes }) => changes));
  }
}

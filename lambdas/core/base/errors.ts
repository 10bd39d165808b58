import type { Json, JsonObject } from './json.ts';

export const STATUS_BY_CODE = {
  invalid_request: 400,
  context_length_exceeded: 400,
  guardrail_blocked: 400,
  invalid_credentials: 401,
  insufficient_scope: 403,
  forbidden: 403,
  model_not_allowed: 403,
  region_not_allowed: 403,
  suspended: 403,
  model_not_found: 404,
  not_found: 404,
  method_not_allowed: 405,
  conflict: 409,
  precondition_failed: 412,
  request_too_large: 413,
  rate_limited: 429,
  budget_exhausted: 429,
  budget_busy: 429,
  provider_throttled: 429,
  internal_error: 500,
  provider_error: 502,
  store_unavailable: 503,
  guardrail_unavailable: 503,
  no_healthy_target: 503,
  provider_timeout: 504,
} as const;

export type ErrorCode = keyof typeof STATUS_BY_CODE;

export interface RpcError {
  code: number;
  message: string;
  data?: Json;
}

export interface GatewayErrorOptions {
  /** Replaces the code's usual status. */
  status?: number;
  /** The request field at fault, such as `messages[2].role`. */
  param?: string;
  retryAfterSeconds?: number;
  headers?: Record<string, string>;
  /** Added at the top of the error's body, beside the client format's own fields. */
  extra?: JsonObject;
  /** What to audit, for a message that holds words which are not the gateway's own. */
  reason?: string;
  /** Somebody else's own error, which a client that speaks JSON-RPC gets as it is. */
  rpc?: RpcError;
  cause?: unknown;
}

/** A failure that the caller is told about. Its message may quote the request, so only `reasonOf` it is audited. */
export class GatewayError extends Error {
  override name = 'GatewayError';
  readonly code: ErrorCode;
  readonly status: number;
  readonly param: string | undefined;
  readonly retryAfterSeconds: number | undefined;
  readonly headers: Record<string, string>;
  readonly extra: JsonObject;
  readonly reason: string | undefined;
  readonly rpc: RpcError | undefined;

  constructor(code: ErrorCode, message: string, options: GatewayErrorOptions = {}) {
    super(message, { cause: options.cause });
    this.code = code;
    this.status = options.status ?? STATUS_BY_CODE[code];
    this.param = options.param;
    this.retryAfterSeconds = options.retryAfterSeconds;
    this.headers = options.headers ?? {};
    this.extra = options.extra ?? {};
    this.reason = options.reason;
    this.rpc = options.rpc;
  }
}

export function invalidRequest(param: string, problem: string): GatewayError {
  return new GatewayError('invalid_request', `${param}: ${problem}`, { param });
}

/** Something that the gateway depends on is down. `problem` is a sentence that says what cannot be done. */
export function outage(problem: string, cause?: unknown): GatewayError {
  return new GatewayError('store_unavailable', `${problem} Try again.`, { cause, retryAfterSeconds: 1 });
}

export function toGatewayError(error: unknown): GatewayError {
  if (error instanceof GatewayError) return error;
  return new GatewayError('internal_error', 'The gateway failed. Its log has the cause under this request id.', {
    cause: error,
  });
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** For `catch`: passes over the one error of an AWS service that means the work is already done. */
export function ignoring(name: string): (error: unknown) => void {
  return (error) => {
    if (!(error instanceof Error && error.name === name)) throw error;
  };
}

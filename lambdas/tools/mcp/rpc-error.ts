import { ErrorCode as RpcCode } from '@modelcontextprotocol/sdk/types.js';
import type * as z from 'zod';
import { type ErrorCode, GatewayError, invalidRequest, type RpcError } from '../../core/base/errors.ts';
import type { Json, JsonObject } from '../../core/base/json.ts';
import { formatPath } from '../../core/base/problem.ts';

const DENIED = -32001;
const EXHAUSTED = -32003;

const RPC_CODES: Partial<Record<ErrorCode, number>> = {
  invalid_request: RpcCode.InvalidParams,
  not_found: RpcCode.MethodNotFound,
  guardrail_blocked: DENIED,
};

/** The target's own JSON-RPC error, which the client gets as it is. */
export class RelayedError extends GatewayError {
  override name = 'RelayedError';

  constructor({ code, message, data }: JsonObject) {
    super('provider_error', String(message), {
      reason: `The target answered with JSON-RPC error ${Number(code)}.`,
      rpc: { code: Number(code), message: String(message), data },
    });
  }
}

/** A target gave no answer. The message is the gateway's own, and safe to log. */
export class TargetError extends GatewayError {
  override name = 'TargetError';

  constructor(target: string, problem: string, code: ErrorCode = 'provider_error') {
    super(code, `The target "${target}" ${problem}.`);
  }
}

/** The request left, and its connection ended before the answer came. The target may have done the work. */
export class AnswerLost extends TargetError {
  override name = 'AnswerLost';
  readonly problem: string;

  constructor(target: string, problem: string) {
    super(target, problem);
    this.problem = problem;
  }
}

export class Cancelled extends GatewayError {
  override name = 'Cancelled';

  constructor() {
    super('invalid_request', 'The client cancelled the request.');
  }
}

function codeByStatus({ status, code }: GatewayError): number {
  if (code === 'budget_exhausted') return EXHAUSTED;
  return status === 403 ? DENIED : RpcCode.InternalError;
}

export function toRpcError(error: GatewayError, requestId: string): RpcError {
  if (error.rpc) return error.rpc;
  return {
    code: error.status === 429 ? EXHAUSTED : (RPC_CODES[error.code] ?? codeByStatus(error)),
    message: error.message,
    data: { code: error.code, request_id: requestId, retry_after_seconds: error.retryAfterSeconds, ...error.extra },
  };
}

export function parseParams<Schema extends z.ZodType>(schema: Schema, params: unknown): z.output<Schema> {
  const parsed = schema.safeParse(params);
  if (parsed.success) return parsed.data;
  const [issue] = parsed.error.issues;
  throw invalidRequest(formatPath(['params', ...(issue?.path ?? [])]), issue?.message ?? 'is not valid');
}

/** A 64-bit id has been rounded in parsing, and would name something else. A larger number is taken for a float. */
export function refuseInexact(value: Json | undefined, path: string[]): void {
  if (typeof value === 'number' && Math.abs(value) > Number.MAX_SAFE_INTEGER && Math.abs(value) <= 2 ** 64) {
    throw invalidRequest(formatPath(path), 'is an integer beyond 2^53, which would be rounded. Send it as text.');
  }
  if (typeof value !== 'object' || value === null) return;
  for (const [key, inner] of Object.entries(value)) refuseInexact(inner, [...path, key]);
}

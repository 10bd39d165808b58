import type * as z from 'zod';
import type { RequestHeaders } from '../core/contracts/call.ts';
import type { Config } from '../core/contracts/config/config.ts';
import type { Actor, Role } from './actor.ts';

/** An object is sent as JSON. Text, bytes and a stream need a `content-type` header. */
type ReplyBody = object | string | Uint8Array | undefined;

export type AdminReply<Body = ReplyBody> = {
  /** Default: 200. */
  status?: number;
  headers?: Record<string, string>;
} & (undefined extends Body ? { body?: Body } : { body: Body });

/** What a request changed, for its audit row. Never a secret. */
export interface Change {
  action: string;
  resource: string;
  id?: string;
  team?: string;
  before?: unknown;
  after?: unknown;
}

export interface AdminRequest<Query = unknown, Body = unknown> {
  requestId: string;
  actor: Actor;
  /** Read from DynamoDB for this request. */
  config: Config;
  headers: RequestHeaders;
  query: Query;
  body: Body;
  /** A path parameter, decoded. */
  param(name: string): string;
  /** Every request other than a GET is audited. This says what it changed. */
  audit(change: Change): void;
}

interface RouteBase {
  method: 'GET' | 'POST' | 'PUT' | 'DELETE';
  /** In Hono's syntax: `/teams/:id`, or `/pricing/:provider/:model{.+}` for a parameter with slashes. */
  path: string;
  summary: string;
}

export interface AdminRoute<Query = unknown, Body = unknown, Reply = ReplyBody> extends RouteBase {
  roles: readonly Role[];
  query?: z.ZodType<Query>;
  body?: z.ZodType<Body>;
  /** Describes the body in OpenAPI when the handler validates it itself. */
  documentedBody?: z.ZodType;
  /** What a success carries: see `replies/common.ts`. It types the handler, the clients and `/openapi.json`. */
  reply: z.ZodType<Reply>;
  handle(request: AdminRequest<Query, Body>): Promise<AdminReply<NoInfer<Reply>>>;
}

export interface PublicRoute extends RouteBase {
  roles: 'public';
  handle(request: { path: string; headers: RequestHeaders }): Promise<AdminReply>;
}

/** Infers the types of `query`, `body` and the reply from their schemas. */
export function adminRoute<Query = undefined, Body = undefined, Reply extends ReplyBody = ReplyBody>(
  route: AdminRoute<Query, Body, Reply>,
): AdminRoute {
  return route as unknown as AdminRoute;
}

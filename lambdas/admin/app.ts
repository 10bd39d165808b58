import { randomUUID } from 'node:crypto';
import { type Context, Hono } from 'hono';
import { GatewayError, outage, toGatewayError } from '../core/base/errors.ts';
import { MAX_BODY_BYTES, parseJsonBody } from '../core/base/json-body.ts';
import { errorFields } from '../core/base/log.ts';
import { isoTime } from '../core/base/time.ts';
import { auditRecord } from '../core/contracts/audit-record.ts';
import { originColumns } from '../core/infra/audit/call-columns.ts';
import { errorReply } from '../core/infra/http/error-reply.ts';
import type { Platform } from '../core/infra/platform.ts';
import { auditStatus } from '../core/pipeline/audit-row.ts';
import { reasonOf } from '../core/pipeline/reason.ts';
import { authorize } from './authorize.ts';
import { type AdminIdentity, createAdminIdentifier } from './identify.ts';
import { fieldProblemsOf, parseInput } from './input.ts';
import { templateOf } from './openapi.ts';
import type { ErrorBody } from './replies/error.ts';
import type { AdminReply, AdminRoute, Change, PublicRoute } from './route.ts';

function toResponse({ status = 200, headers, body }: AdminReply, requestId: string): Response {
  const isJson = typeof body === 'object' && !(body instanceof Uint8Array || body instanceof ReadableStream);
  return new Response((isJson ? JSON.stringify(body) : body) as ConstructorParameters<typeof Response>[0], {
    status,
    headers: {
      ...(isJson && { 'content-type': 'application/json' }),
      'cache-control': 'no-store',
      'x-content-type-options': 'nosniff',
      ...headers,
      'x-request-id': requestId,
    },
  });
}

function toErrorReply(error: GatewayError): AdminReply {
  const { code, message, param = null } = error;
  return errorReply(error, { error: { code, message, param, problems: fieldProblemsOf(error) } } satisfies ErrorBody);
}

/** An AWS service that fails is an outage to try again after, not a fault of the gateway's. */
function classify(cause: unknown): GatewayError {
  if (!(cause instanceof Error && '$metadata' in cause)) return toGatewayError(cause);
  return outage(`An AWS service that the gateway needs failed (${cause.name}).`, cause);
}

async function readBody(context: Context): Promise<unknown> {
  const bytes = new Uint8Array(await context.req.arrayBuffer());
  return bytes.length === 0 ? {} : parseJsonBody(bytes.subarray(0, MAX_BODY_BYTES + 1));
}

/** The admin API, or the share of it that one function serves. */
export function createAdminApp(platform: Platform, routes: readonly (AdminRoute | PublicRoute)[]): Hono {
  const identify = createAdminIdentifier(platform);
  const app = new Hono({ strict: false });

  async function serve(route: AdminRoute, context: Context, requestId: string): Promise<AdminReply> {
    const startedAtMs = platform.clock.now();
    const headers = context.req.header();
    const identity = await identify(headers);
    let change: Change | undefined;
    let reply: AdminReply | undefined;
    let error: GatewayError | undefined;
    try {
      const config = await platform.config.fresh();
      reply = await route.handle({
        requestId,
        actor: authorize({ ...identity, config }, route.roles),
        headers,
        query: route.query && parseInput(route.query, context.req.query()),
        body: route.body && parseInput(route.body, await readBody(context)),
        config,
        param: (name) => context.req.param(name) ?? '',
        audit: (made) => {
          change = made;
        },
      });
      return reply;
    } catch (cause) {
      error = classify(cause);
      throw error;
    } finally {
      if (route.method !== 'GET' || error?.status === 403) {
        await record({ requestId, startedAtMs, identity, route, context, change, reply, error });
      }
    }
  }

  async function record(facts: {
    requestId: string;
    startedAtMs: number;
    identity: AdminIdentity;
    route: AdminRoute;
    context: Context;
    change: Change | undefined;
    reply: AdminReply | undefined;
    error: GatewayError | undefined;
  }): Promise<void> {
    const { identity, route, context, change, error } = facts;
    // Lambda's entry gives the address, and a laptop's server the socket.
    const sourceIp = context.env?.sourceIp ?? context.env?.incoming?.socket.remoteAddress;
    await platform.audit.write(
      auditRecord({
        kind: 'admin',
        request_id: facts.requestId,
        request_timestamp: isoTime(facts.startedAtMs),
        team: change?.team ?? identity.team,
        user_id: identity.person?.id,
        client_id: identity.clientId,
        api: `${route.method} ${templateOf(route)}`,
        status: auditStatus(error),
        http_status: error?.status ?? facts.reply?.status ?? 200,
        error_code: error?.code,
        reason: error && reasonOf(error, undefined, Object.values(context.req.param())),
        ...originColumns({ headers: context.req.header(), sourceIp }),
        latency_ms: Math.round(platform.clock.now() - facts.startedAtMs),
        detail: JSON.stringify({ path: context.req.path.slice(0, 500), ...change }),
      }),
    );
  }

  for (const route of routes) {
    app.on(route.method, route.path, async (context) => {
      const requestId = randomUUID();
      try {
        const reply =
          route.roles === 'public'
            ? await route.handle({ path: new URL(context.req.url).pathname, headers: context.req.header() })
            : await serve(route, context, requestId);
        return toResponse(reply, requestId);
      } catch (cause) {
        const error = classify(cause);
        if (error.status === 401) platform.metrics.count('Unauthenticated');
        if (error.status === 500) platform.metrics.count('InternalError');
        if (error.status >= 500) {
          platform.log.error('An admin request failed', { request_id: requestId, ...errorFields(error) });
        }
        return toResponse(toErrorReply(error), requestId);
      }
    });
  }
  app.notFound(({ req }) => {
    const error = new GatewayError('not_found', `There is no route ${req.method} ${req.path}. See /openapi.json.`);
    return toResponse(toErrorReply(error), randomUUID());
  });
  return app;
}

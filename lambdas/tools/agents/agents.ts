import { GatewayError, toGatewayError } from '../../core/base/errors.ts';
import { bodyTooLarge, MAX_BODY_BYTES } from '../../core/base/json-body.ts';
import type { Agent } from '../../core/contracts/config/agent.ts';
import type { Config } from '../../core/contracts/config/config.ts';
import { TransportError } from '../../core/infra/http/outbound.ts';
import type { Requester } from '../../core/pipeline/operation.ts';
import type { ToolCall } from '../call.ts';
import type { ToolsHandler, ToolsRequest } from '../request.ts';
import { sendError } from '../request.ts';
import type { ToolServices } from '../services.ts';
import { sendA2aError } from './a2a/errors.ts';
import type { A2aOperation } from './a2a/operation.ts';
import { readOperation } from './a2a/operation.ts';
import { relayA2aStream } from './a2a/reply.ts';
import type { Address } from './address.ts';
import { addressOf, checkPath, normalizePath } from './address.ts';
import { AgentClient } from './client.ts';
import { withFields } from './headers.ts';
import type { AgentReply, AgentRequest } from './operation.ts';
import { createAgentOperation } from './operation.ts';
import { agentFailure, explainTransport } from './upstream.ts';

function agentNamed({ agents }: Config, name: string): Agent | undefined {
  return Object.hasOwn(agents, name) ? agents[name] : undefined;
}

async function readRequest({ http }: ToolsRequest, call: ToolCall, address: Address): Promise<AgentRequest> {
  const { name, rest } = address;
  const agent = agentNamed(call.config, name);
  // A client resolves the card's path against the URL that it was given, which drops the last segment.
  const hint = name === '.well-known' ? " End the agent's URL with a slash: /agents/NAME/." : '';
  if (!agent) throw new GatewayError('not_found', `There is no such agent.${hint}`);
  call.journal.note({ provider: name, agent: name, method: http.method });
  checkPath(address);
  const body = Buffer.from(await http.readBody());
  if (body.length > MAX_BODY_BYTES) throw bodyTooLarge();
  const a2a = agent.protocol === 'a2a' ? readOperation(http, rest, body) : undefined;
  call.journal.note({ operation: a2a?.name });
  const { 'content-type': type, 'content-encoding': encoding } = call.origin.headers;
  return { name, rest, agent, query: http.query, body: { bytes: a2a?.body ?? body, type, encoding }, a2a };
}

function clientOf(request: ToolsRequest, call: ToolCall, address: Address): Requester<AgentRequest, AgentReply> {
  const { name } = address;
  const client = new AgentClient(request.sink);
  let operation: A2aOperation | undefined;
  return {
    async read() {
      const read = await readRequest(request, call, address);
      operation = read.a2a;
      return read;
    },
    async deliver({ status: httpStatus, headers, body, chunks, form, a2a }, own) {
      const length = chunks || body.bytes.length === 0 ? undefined : String(body.bytes.length);
      const described = { 'content-type': body.type, 'content-encoding': body.encoding, 'content-length': length };
      client.start(httpStatus, withFields({ ...headers, ...call.headerEdits.of('response'), ...own() }, described));
      if (a2a && chunks) await relayA2aStream(a2a, chunks, client);
      else await client.pipe(chunks ?? [body.bytes], typeof form === 'object' ? form.error : undefined);
      const hasFailed = httpStatus >= 400 || a2a?.hasRpcError;
      return { httpStatus, error: hasFailed ? agentFailure(name, 'it answered with an error') : undefined };
    },
    async fail(failure, own) {
      const { cause } = failure;
      if (cause instanceof TransportError && cause.kind === 'aborted') {
        call.journal.note({ client_disconnected: true });
        return { httpStatus: client.status ?? 499 };
      }
      const error = failure.code === 'internal_error' ? toGatewayError(explainTransport(name, cause)) : failure;
      if (client.status !== undefined) return { httpStatus: client.status, error };
      Object.assign(request.replyHeaders, { ...own(), ...error.headers });
      if (operation) return { httpStatus: sendA2aError(request.sink, operation, error), error };
      sendError(request.sink, error);
      return { httpStatus: error.status, error };
    },
  };
}

/** `/agents/{name}`, and everything beneath it. */
export function createAgents(services: ToolServices): ToolsHandler {
  const operationFor = createAgentOperation(services);
  return async (given) => {
    const request = { ...given, http: { ...given.http, path: normalizePath(given.http.path) } };
    const address = addressOf(request.http.path);
    const call = await services.openCall(request, (config) => agentNamed(config, address.name)?.protocol ?? 'agent');
    const connection = new AbortController();
    request.sink.body.once('close', () => connection.abort());
    // This frees the connection of a reply that was left unread.
    call.afterReply(async () => connection.abort());
    await services.pipeline.govern(operationFor(call, connection.signal), call, clientOf(request, call, address));
  };
}

import { randomUUID } from 'node:crypto';
import type { Transport } from '@modelcontextprotocol/sdk/shared/transport.js';
import {
  ErrorCode,
  type JSONRPCMessage,
  type JSONRPCRequest,
  LATEST_PROTOCOL_VERSION,
  SUPPORTED_PROTOCOL_VERSIONS,
} from '@modelcontextprotocol/sdk/types.js';
import { toGatewayError } from '../../../core/base/errors.ts';
import type { JsonObject } from '../../../core/base/json.ts';
import { isNestedTooDeep } from '../../../core/base/json-body.ts';
import { type Errand, GATEWAY_INFO, type RpcAnswer } from '../errand.ts';
import { AnswerLost, TargetError, toRpcError } from '../rpc-error.ts';
import { briefly } from './deadline.ts';

export interface Pending extends PromiseWithResolvers<RpcAnswer> {
  id: string;
  /** The target has numbered its events, so the transport will ask for the rest of a stream that ends early. */
  isResumable: boolean;
}

export class HandshakeRefused extends TargetError {
  override name = 'HandshakeRefused';
}

/**
 * One request at a time, over a transport of the SDK. The SDK's client is not used, because it numbers its requests
 * from zero, and those of several instances meet in one session of a target.
 */
export class Peer<Wire extends Transport = Transport> {
  readonly transport: Wire;
  pending: Pending | undefined;
  readonly #errand: Errand;
  readonly #closed = new AbortController();
  readonly #replies: Promise<unknown>[] = [];
  #notified: Promise<unknown> = Promise.resolve();

  constructor(transport: Wire, errand: Errand) {
    this.transport = transport;
    this.#errand = errand;
    transport.onmessage = (message) => this.#receive(message);
    transport.onclose = () => this.fail('closed the connection before it answered');
  }

  fail(problem: string): void {
    this.pending?.reject(new AnswerLost(this.#errand.target.name, problem));
  }

  /** Gives the protocol version that was agreed. */
  initialize(): Promise<string> {
    return this.#shakeHands().catch((error: unknown) => {
      // Nothing has been asked of the target yet, so it has done no work.
      throw error instanceof AnswerLost ? new TargetError(this.#errand.target.name, error.problem) : error;
    });
  }

  async #shakeHands(): Promise<string> {
    const { session, target } = this.#errand;
    const capabilities = session?.capabilities ?? {};
    const answer = await this.#request('initialize', () => ({
      protocolVersion: LATEST_PROTOCOL_VERSION,
      capabilities,
      clientInfo: GATEWAY_INFO,
    }));
    if ('error' in answer)
      throw new HandshakeRefused(target.name, `refused to initialize, with error ${answer.error.code}`);
    const version = String(answer.result.protocolVersion);
    if (!SUPPORTED_PROTOCOL_VERSIONS.includes(version)) {
      throw new TargetError(target.name, 'speaks an unknown version of MCP');
    }
    this.transport.setProtocolVersion?.(version);
    await this.#send({ method: 'notifications/initialized' });
    return version;
  }

  /** Sends the errand's own request. What the target said before its answer has reached the client when it resolves. */
  async run({ method, params, listener } = this.#errand): Promise<RpcAnswer> {
    const wantsProgress = listener?.wants('notifications/progress', {});
    const answer = await this.#request(method, (progressToken) =>
      wantsProgress ? { ...params, _meta: { ...(params._meta as JsonObject), progressToken } } : params,
    );
    await this.#notified;
    return answer;
  }

  /** Cancels a request that was given up, and runs `farewell` before the transport closes. It never throws. */
  async close(farewell?: () => Promise<unknown>): Promise<void> {
    const requestId = this.#errand.signal.aborted ? this.pending?.id : undefined;
    this.#closed.abort();
    if (requestId) await briefly(this.#send({ method: 'notifications/cancelled', params: { requestId } }));
    if (farewell) await briefly(farewell());
    await Promise.allSettled([this.transport.close(), this.#notified, ...this.#replies]);
  }

  #send(message: JsonObject): Promise<void> {
    return this.transport.send({ jsonrpc: '2.0', ...message } as JSONRPCMessage);
  }

  async #request(method: string, paramsFor: (id: string) => JsonObject): Promise<RpcAnswer> {
    this.#errand.signal.throwIfAborted();
    const pending: Pending = { ...Promise.withResolvers<RpcAnswer>(), id: randomUUID(), isResumable: false };
    const message = { jsonrpc: '2.0', id: pending.id, method, params: paramsFor(pending.id) } as JSONRPCMessage;
    const onresumptiontoken = (): void => {
      pending.isResumable = true;
    };
    this.pending = pending;
    this.transport.send(message, { onresumptiontoken }).catch(pending.reject);
    return pending.promise.finally(() => {
      this.pending = undefined;
    });
  }

  #receive(message: JSONRPCMessage): void {
    if (this.#closed.signal.aborted) return;
    if (isNestedTooDeep(message)) this.fail('sent a message that is nested too deep');
    else if (!('method' in message)) {
      const answer = 'result' in message ? { result: message.result } : { error: message.error };
      if (message.id === this.pending?.id) this.pending?.resolve(answer as RpcAnswer);
    } else if ('id' in message) this.#replies.push(this.#reply(message).catch(() => undefined));
    else this.#notify(message.method, (message.params ?? {}) as JsonObject);
  }

  #notify(method: string, { progressToken, ...params }: JsonObject): void {
    const { listener } = this.#errand;
    const isAnothers = progressToken !== undefined && progressToken !== this.pending?.id;
    if (isAnothers || !listener?.wants(method, params)) return;
    const relay = (): Promise<void> | undefined =>
      this.#closed.signal.aborted ? undefined : listener.notify(method, params);
    this.#notified = this.#notified.then(relay).catch(() => undefined);
  }

  async #reply({ id, method, params = {} }: JSONRPCRequest): Promise<void> {
    const { call, listener } = this.#errand;
    if (method === 'ping') return this.#send({ id, result: {} });
    const refusal = { error: { code: ErrorCode.MethodNotFound, message: 'The client cannot be asked now.' } };
    const answer = await listener
      ?.ask(method, params as JsonObject, this.#closed.signal)
      .catch((error: unknown) => ({ error: { ...toRpcError(toGatewayError(error), call.id) } }));
    if (!this.#closed.signal.aborted) await this.#send({ id, ...(answer ?? refusal) });
  }
}

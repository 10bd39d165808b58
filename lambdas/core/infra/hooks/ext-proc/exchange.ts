import { type ClientDuplexStream, type ServiceError, status } from '@grpc/grpc-js';
import type { ExtProcHook } from '../../../contracts/config/hook.ts';
import { HookError } from '../protocol.ts';
import { BODY_MODES, type CommonResponse, denialOf, type Part, type ProcessingResponse } from './messages.ts';

export type ProcessStream = ClientDuplexStream<object, ProcessingResponse>;

/** How long a server has to end its side of a stream, once the gateway has ended its own. */
const GOODBYE_MS = 1000;

/** One gRPC stream: all that one processor and the gateway say about one call. */
export class Exchange {
  readonly #stream: ProcessStream;
  readonly #timeoutMs: number;
  readonly #onUnreachable: () => void;
  readonly #inbox: ProcessingResponse[] = [];
  /** It has no error when the server ended the stream in good order. */
  #ending: { error?: unknown } | undefined;
  #isOwed = false;
  /** Goes with the first message only. */
  #protocolConfig: object | undefined;
  #wake = (): void => undefined;

  constructor(stream: ProcessStream, hook: ExtProcHook, onUnreachable: () => void) {
    this.#stream = stream;
    this.#timeoutMs = hook.timeout_ms;
    this.#protocolConfig = {
      requestBodyMode: BODY_MODES[hook.phase === 'response' ? 'none' : hook.request_body],
      responseBodyMode: BODY_MODES[hook.phase === 'request' ? 'none' : hook.response_body],
    };
    this.#onUnreachable = onUnreachable;
    stream.on('data', (message: ProcessingResponse) => {
      // Envoy too passes over a plea for more time, unless it is set up to allow one.
      if (message.overrideMessageTimeout) return;
      this.#inbox.push(message);
      this.#wake();
    });
    stream.on('end', () => this.#end({}));
    stream.on('error', ({ code }: ServiceError) => {
      if (code === status.UNAVAILABLE) onUnreachable();
      // The details are the server's own words, which may quote the payload.
      this.#end({ error: new HookError(`Its stream ended with the gRPC status ${status[code] ?? code}.`) });
    });
  }

  /** `isOwed` is false while the processor may wait for more before it answers. */
  send(message: object, isOwed: boolean): void {
    if (!this.#ending) this.#stream.write({ ...message, protocolConfig: this.#protocolConfig });
    this.#protocolConfig = undefined;
    this.#isOwed = isOwed;
    this.#wake();
  }

  /** Undefined when the server has ended the stream, which means "go on without me". */
  async answerTo(part: Part): Promise<CommonResponse | undefined> {
    while (this.#inbox.length === 0 && !this.#ending) await this.#wait();
    const message = this.#inbox.shift();
    if (!message && this.#ending?.error) throw this.#ending.error;
    if (!message) return undefined;
    if (message.immediateResponse) throw denialOf(message.immediateResponse);
    const answer = message[part];
    if (!answer) throw new HookError(`It sent another message where its answer to ${part} was due.`);
    return answer.response ?? {};
  }

  /** Whoever waits for an answer, now or later, gets the error. */
  abort(error: unknown): void {
    this.#inbox.length = 0;
    this.#ending = { error };
    this.#wake();
    this.#stream.cancel();
  }

  close(): void {
    if (this.#stream.writableEnded) return;
    this.#end({});
    this.#stream.end();
    setTimeout(() => this.#stream.cancel(), GOODBYE_MS).unref();
  }

  #end(ending: { error?: unknown }): void {
    this.#ending ??= ending;
    this.#wake();
  }

  async #wait(): Promise<void> {
    const giveUp = (): void => {
      this.abort(new HookError(`It did not answer within ${this.#timeoutMs} ms.`));
      this.#onUnreachable();
    };
    const timer = this.#isOwed ? setTimeout(giveUp, this.#timeoutMs) : undefined;
    await new Promise<void>((resolve) => {
      this.#wake = resolve;
    });
    clearTimeout(timer);
  }
}

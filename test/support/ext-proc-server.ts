import { promisify } from 'node:util';
import { Server, ServerCredentials } from '@grpc/grpc-js';
import { fromJSON } from '@grpc/proto-loader';
import { envoyDefinitions, SERVICE } from './envoy-definitions.ts';

export interface Heard {
  /** Which stream it came on. */
  stream: number;
  part: 'requestHeaders' | 'requestBody' | 'responseHeaders' | 'responseBody';
  headers: Record<string, string>;
  body: string;
  isLast: boolean;
  message: any;
  token?: unknown;
  /** The body, as the stream's mode wants it sent back. */
  bodyMutation(text: string, isLast?: boolean): object;
  answer(response?: object, part?: string): void;
  refuse(code: number, body: string, headers?: object): void;
  call: any;
}

export const setting = (headers: object) => ({
  setHeaders: Object.entries(headers).map(([key, value]) => ({ header: { key, rawValue: Buffer.from(value) } })),
});

export const passOn = (heard: Heard) =>
  heard.answer(heard.part.endsWith('Body') ? { bodyMutation: heard.bodyMutation(heard.body) } : {});

const service = fromJSON(envoyDefinitions().toJSON(), { enums: String, oneofs: true })[SERVICE] as any;

/** A server of Envoy's ext_proc. `handle` is shown each message. */
export async function startExtProc(credentials = ServerCredentials.createInsecure(), port = 0) {
  const server = new Server();
  let streams = 0;
  server.addService(service, {
    Process(call: any) {
      const stream = ++streams;
      let modes: any;
      call.on('end', () => call.end());
      call.on('data', (message: any) => {
        modes ??= message.protocolConfig;
        const part = message.request;
        const { headers, body = '', endOfStream = false } = message[part];
        const isDuplex = modes[`${part}Mode`] === 'FULL_DUPLEX_STREAMED';
        const heard: Heard = {
          stream,
          part,
          headers: Object.fromEntries(headers?.headers.map((one: any) => [one.key, String(one.rawValue)]) ?? []),
          body: String(body),
          isLast: endOfStream,
          message,
          token: call.metadata.get('authorization')[0],
          bodyMutation: (text, isLast = endOfStream) =>
            isDuplex
              ? { streamedResponse: { body: Buffer.from(text), endOfStream: isLast } }
              : { body: Buffer.from(text) },
          answer: (response = {}, to = part) => call.write({ [to]: { response } }),
          refuse: (code, text, more = {}) =>
            call.write({ immediateResponse: { status: { code }, body: Buffer.from(text), headers: setting(more) } }),
          call,
        };
        processor.heard.push(heard);
        processor.handle(heard);
      });
    },
  });
  const bound = await promisify(server.bindAsync.bind(server))(`127.0.0.1:${port}`, credentials);
  const processor = {
    port: bound,
    url: `http://127.0.0.1:${bound}`,
    heard: [] as Heard[],
    handle: passOn as (heard: Heard) => unknown,
    reset: () => void Object.assign(processor, { heard: [], handle: passOn }),
    close: () => server.forceShutdown(),
  };
  return processor;
}

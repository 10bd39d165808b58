import { Client, credentials, Metadata, type MethodDefinition, type ServiceDefinition } from '@grpc/grpc-js';
import { fromJSON } from '@grpc/proto-loader';
import { MAX_BODY_BYTES } from '../../../base/json-body.ts';
import type { Call } from '../../../contracts/call.ts';
import type { ExtProcHook } from '../../../contracts/config/hook.ts';
import { trustedFor } from '../../http/trust.ts';
import type { Platform } from '../../platform.ts';
import { HookError, readSecret } from '../protocol.ts';
import definitions from './definitions.json' with { type: 'json' };
import { Exchange } from './exchange.ts';
import type { ProcessingResponse } from './messages.ts';

// The library's type demands a comment on each method, and its code does not.
const known = fromJSON(definitions as unknown as Parameters<typeof fromJSON>[0]);
const service = known['envoy.service.ext_proc.v3.ExternalProcessor'] as ServiceDefinition;
const method = service.Process as MethodDefinition<object, ProcessingResponse>;

const OPTIONS = {
  'grpc.max_receive_message_length': 2 * MAX_BODY_BYTES,
  // Shorter than the idle limits of AWS's load balancers, so a connection is not one that they have dropped.
  'grpc.client_idle_timeout_ms': 30_000,
  // Otherwise a new channel would be given the connection that the last one gave up on.
  'grpc.use_local_subchannel_pool': 1,
  'grpc.enable_channelz': 0,
  'grpc.enable_http_proxy': 0,
  'grpc.service_config_disable_resolution': 1,
  'grpc.primary_user_agent': 'gatehouse',
};

/** Opens streams, over one connection for each processor. */
export function createChannels(platform: Platform): (hook: ExtProcHook, call: Call) => Promise<Exchange> {
  const clients = new Map<string, Client>();

  function connect(url: URL, ca: string | undefined): Client {
    if (url.protocol === 'http:')
      return new Client(`${url.hostname}:${url.port || 80}`, credentials.createInsecure(), OPTIONS);
    return new Client(
      `${url.hostname}:${url.port || 443}`,
      credentials.createSsl(ca ? Buffer.from(ca) : null),
      OPTIONS,
    );
  }

  return async (hook, call) => {
    const metadata = new Metadata();
    if (hook.secret) {
      const token = await readSecret(platform, hook.secret);
      // gRPC's own complaint would quote it.
      if (!/^[ -~]+$/.test(token)) throw new HookError('Its secret is not one line of plain text.');
      metadata.set('authorization', `Bearer ${token}`);
    }
    const ca = await trustedFor(platform, hook.tls);
    const key = `${hook.url} ${ca ?? ''}`;
    const client = clients.get(key) ?? connect(new URL(hook.url), ca);
    clients.set(key, client);

    /** The next call connects anew. gRPC would wait up to two minutes, and never notices a connection that died quietly. */
    function retire(): void {
      if (clients.get(key) !== client) return;
      clients.delete(key);
      // Streams that have begun run on. One that is still waiting to begin gets its time first.
      setTimeout(() => client.close(), hook.timeout_ms).unref();
    }

    const deadline = Date.now() + call.deadlineMs - platform.clock.now();
    const { path, requestSerialize, responseDeserialize } = method;
    const stream = client.makeBidiStreamRequest(path, requestSerialize, responseDeserialize, metadata, { deadline });
    const exchange = new Exchange(stream, hook, retire);
    call.afterReply(async () => exchange.close());
    return exchange;
  };
}

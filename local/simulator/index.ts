import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { BoundedMap } from '../../lambdas/core/base/bounded-map.ts';
import { type BatchJobs, noBatchJobs } from './aws/batch-jobs.ts';
import { bedrockError } from './aws/wire.ts';
import { deliver } from './deliver.ts';
import { answerWithin, type Context, exchange } from './exchange.ts';
import { createPromptCache } from './model/prompt-cache.ts';
import { serveOwnPages } from './model-server.ts';
import type { SimulatedRequest, State } from './operation.ts';
import type { SimulatorOptions } from './options.ts';
import { Refusal } from './refusal.ts';
import { createScripts, type Script, type ScriptHandle } from './script.ts';

export { signReasoning } from './model/signature.ts';
export type { Script, SimulatedRequest, SimulatorOptions };

const MAX_STORED_RESPONSES = 1000;

export interface Simulator {
  url: string;
  /** What points a gateway or an AWS SDK at the simulator. */
  variables: {
    AWS_ENDPOINT_URL_BEDROCK_RUNTIME: string;
    AWS_ENDPOINT_URL_BEDROCK_AGENTCORE: string;
    AWS_ENDPOINT_URL_STS: string;
    GATEHOUSE_MANTLE_ENDPOINT: string;
  };
  /** The `base_url` for a provider of each type. */
  baseUrls: { anthropic: string; openai: string; azure: string; google: string; compatible: string };
  /** The latest calls to anything but STS, oldest first, refused ones included. */
  requests: SimulatedRequest[];
  stsRequests: SimulatedRequest[];
  batches: BatchJobs;
  /** Changes the reply to requests that pass validation. */
  script(script: Script): ScriptHandle;
  /** Accepts a reasoning signature that the simulator did not make, such as one from a recording. */
  trustSignature(signature: string): void;
  /** Forgets scripts, requests, cached prompts and stored responses. Credentials stay valid. */
  reset(): void;
  close(): Promise<void>;
}

/** Bedrock, mantle, STS and the other providers, on one loopback port. */
export async function startSimulator(options: SimulatorOptions = {}): Promise<Simulator> {
  const now = (): number => (options.clock ?? Date).now();
  const state: State = {
    options,
    now,
    cache: createPromptCache(now),
    trustedSignatures: new Set(),
    batches: noBatchJobs(),
    answerWithin: (operation, request) => answerWithin(operation, request, context),
    storedResponses: new BoundedMap(MAX_STORED_RESPONSES),
  };
  const scripts = createScripts();
  const requests: SimulatedRequest[] = [];
  const stsRequests: SimulatedRequest[] = [];
  const context: Context = {
    state,
    scripts,
    record(request) {
      const log = ['sts', 'issuer'].includes(request.service) ? stsRequests : requests;
      if (log.push(request) > (options.keepRequests ?? 1000)) log.shift();
    },
  };

  const ownPages = options.modelServer && serveOwnPages(options.modelServer, options.apiKeys);
  // Idle connections stay open, since closing one races with a client that is about to use it again.
  const server = createServer({ keepAliveTimeout: 0, maxHeaderSize: 65_536 }, (request, response) => {
    if (ownPages?.(request, response)) return;
    exchange(request, response, context).catch((error: unknown) => {
      if (response.headersSent) return void response.destroy();
      return deliver(response, bedrockError(new Refusal(500, `The simulator failed: ${error}`)), {});
    });
  });
  await once(server.listen({ port: options.port ?? 0, host: '127.0.0.1', backlog: 2048 }), 'listening');
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;

  return {
    url,
    variables: {
      AWS_ENDPOINT_URL_BEDROCK_RUNTIME: url,
      AWS_ENDPOINT_URL_BEDROCK_AGENTCORE: url,
      AWS_ENDPOINT_URL_STS: url,
      GATEHOUSE_MANTLE_ENDPOINT: `${url}/mantle`,
    },
    baseUrls: {
      anthropic: `${url}/keyed/anthropic`,
      openai: `${url}/keyed/openai/v1`,
      azure: `${url}/keyed/azure/openai/v1`,
      google: `${url}/keyed/google/v1beta/openai`,
      compatible: `${url}/keyed/compatible/v1`,
    },
    requests,
    stsRequests,
    batches: state.batches,
    script: scripts.add,
    trustSignature: (signature) => void state.trustedSignatures.add(signature),
    reset() {
      requests.length = 0;
      stsRequests.length = 0;
      Object.assign(state.batches, noBatchJobs());
      for (const store of [scripts, state.cache, state.trustedSignatures, state.storedResponses]) store.clear();
    },
    async close() {
      const closed = new Promise((resolve) => server.close(resolve));
      server.closeAllConnections();
      await closed;
    },
  };
}

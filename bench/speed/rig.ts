import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { transformSync } from 'esbuild';
import { lazy } from '../../lambdas/core/base/lazy.ts';
import { parseConfig } from '../../lambdas/core/wiring/config-file.ts';
import { buildBundle } from '../../lib/support/bundle.ts';
import { type Child, lambdaHeapFlags, startChild } from './children.ts';
import type { HostReady, HostState } from './lambda-host.ts';
import { startPortkey } from './portkey.ts';
import type { StoresAnswer } from './stores.ts';
import type { Contender } from './timing.ts';

export interface Gateway extends Contender {
  host: Child<HostReady>;
  settled(): Promise<HostState>;
}

export interface Rig {
  upstream: Child<{ url: string }>;
  stores: Child<{ variables: object }>;
  direct(stream?: boolean): Contender;
  /** It is installed on first use. */
  portkey(provider: 'openai' | 'bedrock', stream: boolean): Promise<Contender & { version: string }>;
  /** The deployed bundle in a process of its own, with `config` laid over the usual one. */
  gateway(config?: object): Promise<Gateway>;
  yardstick(): Promise<Child<HostReady>>;
}

/** Every limit is on, and too high to be met. The daily one keeps them on one item, as those of every built-in tier are. */
export const TEAM = { limits: { rpm: 1e8, tpm: 1e12, daily_tokens: 2e8 }, monthly_budget_usd: 1_000_000 };

/** For profiling the gateway and the stores, as with `--cpu-prof`. */
const nodeFlags = process.env.BENCH_NODE_FLAGS?.split(' ') ?? [];

const usualConfig = (changes?: object): ReturnType<typeof parseConfig> =>
  parseConfig({ version: 1, region: 'us-east-1', teams: { bench: TEAM }, ...changes });

const here = (name: string): string => join(import.meta.dirname, name);

export async function startRig(started: AsyncDisposableStack): Promise<Rig> {
  const folder = started.adopt(mkdtempSync(join(tmpdir(), 'gatehouse-bench-')), (path) =>
    rmSync(path, { recursive: true }),
  );
  const own = async <Process extends Child<unknown>>(starting: Promise<Process>): Promise<Process> =>
    started.adopt(await starting, (child) => child.stop());

  buildBundle('./lambdas/gateway/handler.ts', join(folder, 'gateway'));
  buildBundle(here('four-clients.ts'), join(folder, 'yardstick'));
  // Stripped of its types beforehand, since loading the stripper would add to both the start-up time and the memory.
  const hostScript = join(folder, 'lambda-host.mjs');
  writeFileSync(hostScript, transformSync(readFileSync(here('lambda-host.ts'), 'utf8'), { loader: 'ts' }).code);
  const plainPortkey = lazy(() => own(startPortkey(join(folder, 'portkey'), false)));
  const streamingPortkey = lazy(() => own(startPortkey(join(folder, 'portkey-streams'), true)));
  const upstream = await own(startChild<{ url: string }>(here('upstream.ts')));
  const stores = await own(startChild<{ variables: object }>(here('stores.ts'), { nodeFlags }));
  const { token } = await stores.ask<StoresAnswer>({ team: 'bench' });

  const variables = { ...stores.ready.variables, AWS_ENDPOINT_URL_BEDROCK_RUNTIME: upstream.ready.url };
  const heapFlags = lambdaHeapFlags(usualConfig().deploy.memory_mb);
  const host = (name: string): Promise<Child<HostReady>> =>
    own(
      startChild<HostReady>(hostScript, {
        args: [join(folder, name, 'handler.mjs')],
        variables,
        nodeFlags: [...heapFlags, ...nodeFlags],
      }),
    );
  const base = (stream?: boolean): string => `${upstream.ready.url}/${stream ? 'stream' : 'plain'}/v1`;

  return {
    upstream,
    stores,
    direct: (stream) => ({ url: `${base(stream)}/chat/completions`, headers: {} }),
    async portkey(provider, stream) {
      const { version, ready } = await (stream ? streamingPortkey() : plainPortkey());
      const headers = {
        authorization: 'Bearer dummy',
        'x-portkey-provider': provider,
        'x-portkey-custom-host': provider === 'bedrock' ? upstream.ready.url : base(stream),
        'x-portkey-aws-access-key-id': 'dummy',
        'x-portkey-aws-secret-access-key': 'dummy',
        'x-portkey-aws-region': 'us-east-1',
      };
      return { version, url: `${ready.url}/v1/chat/completions`, headers };
    },
    async gateway(config) {
      writeFileSync(join(folder, 'gateway', 'gatehouse.json'), JSON.stringify(usualConfig(config)));
      const child = await host('gateway');
      const headers = { authorization: `Bearer ${token}` };
      return { host: child, url: `${child.ready.url}/v1/chat/completions`, headers, settled: () => child.ask({}) };
    },
    yardstick: () => host('yardstick'),
  };
}

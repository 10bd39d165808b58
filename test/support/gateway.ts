import { parseConfig } from '../../lambdas/core/wiring/config-file.ts';
import { listen } from '../../local/listen.ts';
import { type RuntimeOptions, startRuntime } from '../../local/runtime.ts';
import { startSimulator } from '../../local/simulator/index.ts';
import { startStandIns } from '../../local/stand-ins/index.ts';
import { functionVariables } from '../../local/variables.ts';
import { clientFor } from './client.ts';
import { checkingReplies } from './declared-replies.ts';

export interface GatewayOptions {
  /** Laid over `{ version: 1, region: 'us-east-1', teams: { search: { tier: 'enterprise' } } }`. */
  config?: Record<string, any>;
  clock?: { now(): number };
  variables?: Record<string, string>;
  storeClient?: RuntimeOptions['storeClient'];
}

type Backing = {
  standIns: Awaited<ReturnType<typeof startStandIns>>;
  simulator: Awaited<ReturnType<typeof startSimulator>>;
};

const documentOf = ({ config }: GatewayOptions) =>
  parseConfig({ version: 1, region: 'us-east-1', teams: { search: { tier: 'enterprise' } }, ...config });

async function startInstance(options: GatewayOptions, { standIns, simulator }: Backing) {
  const [inference, admin] = [await listen(0, '--port'), await listen(0, '--admin-port')];
  const logs: Record<string, any>[] = [];
  const counted: string[] = [];
  const undeclared = new Set<string>();
  const logAt = (level: string) => (message: string, fields?: object) => void logs.push({ level, message, ...fields });
  const runtime = await startRuntime({
    document: documentOf(options),
    inference,
    admin,
    standIns,
    clock: options.clock,
    storeClient: options.storeClient,
    wrapAdminRoute: checkingReplies(undeclared),
    variables: functionVariables(options.variables ?? {}, standIns.variables, simulator.variables),
    log: { info: logAt('info'), warn: logAt('warn'), error: logAt('error') },
    metrics: { call: () => undefined, count: (name) => void counted.push(name) },
  });
  const token_url = runtime.platform.env.require('tokenUrl');
  return {
    ...(await clientFor({ url: inference.url, admin_url: admin.url, token_url, ...runtime.clients })),
    platform: runtime.platform,
    runJob: runtime.runJob,
    idle: runtime.idle,
    standIns,
    simulator,
    logs,
    /** The names of the metrics that were counted. */
    counted,
    undeclared,
    /** Every audit record so far, once the calls in flight have been recorded. */
    async auditRows(): Promise<any[]> {
      await runtime.idle();
      return [...standIns.firehose.records];
    },
    async close() {
      await Promise.all([inference.close(), admin.close()]);
    },
  };
}

/** The whole gateway in this process, on stand-ins that keep everything in memory. */
export async function startGateway(options: GatewayOptions = {}) {
  const standIns = await startStandIns({ region: documentOf(options).region, variables: options.variables ?? {} });
  const backing = {
    standIns,
    simulator: await startSimulator({
      objects: standIns.objects,
      guardrails: async (): Promise<any> => (await gateway.platform.config.current()).guardrails,
    }),
  };
  const gateway = await startInstance(options, backing);
  const instances = [gateway];
  return {
    ...gateway,
    /** Another instance, with caches of its own, on the same stores and simulator. */
    async sibling(changes: GatewayOptions = {}) {
      const instance = await startInstance({ ...options, ...changes }, backing);
      instances.push(instance);
      return instance;
    },
    async auditRows() {
      await Promise.all(instances.map((instance) => instance.idle()));
      return gateway.auditRows();
    },
    async close() {
      await Promise.all(instances.map((instance) => instance.close()));
      await backing.simulator.close();
      await backing.standIns.close();
      const wrong = instances.flatMap(({ undeclared }) => [...undeclared]);
      if (wrong.length > 0)
        throw new Error(`Admin replies differ from what their routes declare:\n${wrong.join('\n')}`);
    },
  };
}

export type TestGateway = Awaited<ReturnType<typeof startGateway>>;

import { getRequestListener } from '@hono/node-server';
import type { AwsCredentialIdentityProvider } from '@smithy/types';
import { createAdminApp } from '../lambdas/admin/app.ts';
import type { ConsoleFiles } from '../lambdas/admin/console/files.ts';
import { adminRoutes, STREAMING_FUNCTIONS } from '../lambdas/admin/functions.ts';
import { streamingHandler } from '../lambdas/admin/http-bridge.ts';
import type { AdminRoute } from '../lambdas/admin/route.ts';
import { errorFields, type Log } from '../lambdas/core/base/log.ts';
import type { Clock } from '../lambdas/core/base/time.ts';
import type { ConfigDocument } from '../lambdas/core/contracts/config/document.ts';
import type { JobEvent, Metrics } from '../lambdas/core/contracts/ports.ts';
import { VARIABLES, type Variables } from '../lambdas/core/infra/environment.ts';
import type { HttpHandler } from '../lambdas/core/infra/http/inbound.ts';
import type { Platform } from '../lambdas/core/infra/platform.ts';
import { createPlatform, type PlatformOptions } from '../lambdas/core/wiring/create-platform.ts';
import { createGatewayApp } from '../lambdas/gateway/app.ts';
import { createJobsApp } from '../lambdas/jobs/app.ts';
import { createToolsApp } from '../lambdas/tools/app.ts';
import { isToolsPath } from '../lambdas/tools/paths.ts';
import { createClients, ensureConsoleClient, type LocalClients, mapClient } from './clients.ts';
import { forCrowds } from './crowding.ts';
import type { Listener } from './listen.ts';
import { serveRequest } from './node-transport.ts';
import { createLocalSigningKeys } from './signing-keys.ts';
import type { StandIns } from './stand-ins/index.ts';
import { DUMMY_CREDENTIALS } from './stand-ins/service.ts';

export interface RuntimeOptions {
  document: ConfigDocument;
  inference: Listener;
  admin: Listener;
  standIns: StandIns;
  variables: Variables;
  log: Log;
  metrics: Metrics;
  /** Default: dummy credentials. */
  credentials?: AwsCredentialIdentityProvider;
  clock?: Clock;
  storeClient?: PlatformOptions['storeClient'];
  /** Stands between the admin API and each of its routes. */
  wrapAdminRoute?(route: AdminRoute): AdminRoute;
}

export interface Runtime {
  platform: Platform;
  clients: LocalClients;
  /** Runs a job in this process, as the schedule or another function would. */
  runJob(event: JobEvent): Promise<void>;
  /** Resolves when no call is in flight or still being recorded. */
  idle(): Promise<void>;
}

/** Built when a browser first asks, so that starting stays quick. */
const consoleFiles: ConsoleFiles = async () => (await import('../console/build.ts')).buildConsoleInBackground();

/** The functions of a deployment, in one process and behind two ports. */
export async function startRuntime(options: RuntimeOptions): Promise<Runtime> {
  const { document, standIns, log } = options;
  const consoleClientId = ensureConsoleClient(standIns, options.admin.url);
  const variables = {
    ...options.variables,
    [VARIABLES.gatewayUrl]: options.inference.url,
    [VARIABLES.adminUrl]: options.admin.url,
    [VARIABLES.consoleClientId]: consoleClientId,
    ...(await createLocalSigningKeys(document, standIns.kms)),
  };
  const platform = createPlatform({
    ...options,
    variables,
    adaptStore: forCrowds,
    credentials: options.credentials ?? (async () => DUMMY_CREDENTIALS),
  });
  const clients = await createClients(platform, standIns, document);
  await mapClient(platform, consoleClientId, {});
  const running = new Set<Promise<unknown>>();

  function track(work: Promise<unknown>): void {
    const settled = work
      .catch((error: unknown) => log.error('A request failed outside its handler', errorFields(error)))
      .finally(() => running.delete(settled));
    running.add(settled);
  }

  const runJob = createJobsApp(platform);
  standIns.functions.register(platform.env.require('jobsFunction'), (event: unknown) => runJob(event as JobEvent));

  const gateway = createGatewayApp(platform);
  const tools = createToolsApp(platform);
  const route: HttpHandler = (http, sink) => (isToolsPath(http.path) ? tools : gateway)(http, sink);
  options.inference.serve((request, response) => track(serveRequest(route, request, response)));

  const routes = adminRoutes(platform, undefined, consoleFiles).map((each) =>
    each.roles === 'public' ? each : (options.wrapAdminRoute?.(each) ?? each),
  );
  const app = createAdminApp(platform, routes);
  const [buffered, streaming] = [
    getRequestListener(app.fetch, { overrideGlobalObjects: false }),
    streamingHandler(app),
  ];
  const streamedPaths = [...STREAMING_FUNCTIONS.values()].flatMap(({ paths }) => paths);
  options.admin.serve((request, response) => {
    const streams = streamedPaths.includes(request.url?.split(/[/?]/)[1] ?? '');
    return track(streams ? serveRequest(streaming, request, response) : buffered(request, response));
  });

  return {
    platform,
    clients,
    runJob,
    async idle() {
      do {
        await Promise.all(running);
        await standIns.functions.idle();
      } while (running.size > 0);
    },
  };
}

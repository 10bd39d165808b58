import { flushCompileCache } from 'node:module';
import { createEmbeddedMetrics } from '../../lambdas/core/infra/embedded-metrics.ts';
import { parseConfig } from '../../lambdas/core/wiring/config-file.ts';
import { createPlatform } from '../../lambdas/core/wiring/create-platform.ts';
import { createGatewayApp } from '../../lambdas/gateway/app.ts';
import { createToolsApp } from '../../lambdas/tools/app.ts';
import { isToolsPath } from '../../lambdas/tools/paths.ts';
import { forCrowds } from '../../local/crowding.ts';
import { listen } from '../../local/listen.ts';
import { serveRequest } from '../../local/node-transport.ts';
import { patientStoreClient } from '../support/patience.ts';

/* The inference and tools functions, as a process that can be killed. Every service that it uses is its parent's. */

const { config, variables, remainingMs, patient } = JSON.parse(process.argv[2]!);
const logAt = (level: string) => (message: string, fields?: object) =>
  console.log(JSON.stringify({ level, message, ...fields }));
const options = {
  variables,
  document: parseConfig(config),
  credentials: async () => ({ accessKeyId: 'GATEHOUSELOCAL', secretAccessKey: 'not-a-secret' }),
  log: { info: logAt('info'), warn: logAt('warn'), error: logAt('error') },
  metrics: createEmbeddedMetrics('local'),
  adaptStore: forCrowds,
  storeClient: patient ? patientStoreClient : undefined,
};
const running = new Set<Promise<unknown>>();

function coldStart() {
  const platform = createPlatform(options);
  return { gateway: createGatewayApp(platform), tools: createToolsApp(platform) };
}

let apps = coldStart();

const { url, serve } = await listen(0, 'the port');
serve((request, response) => {
  const app = isToolsPath(request.url!.split('?')[0]!) ? apps.tools : apps.gateway;
  const work = serveRequest((http, sink) => app({ ...http, remainingMs }, sink), request, response);
  running.add(work);
  work.then(() => running.delete(work));
});

process.on('message', async (message) => {
  if (message === 'forget') apps = coldStart();
  if (message === 'drain') while (running.size > 0) await Promise.all(running);
  process.send!(message);
});
process.on('disconnect', () => process.exit());
flushCompileCache();
process.send!(url);

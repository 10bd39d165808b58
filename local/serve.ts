import { setTimeout as sleep } from 'node:timers/promises';
import type { AwsCredentialIdentityProvider } from '@smithy/types';
import { messageOf } from '../lambdas/core/base/errors.ts';
import type { Config } from '../lambdas/core/contracts/config/config.ts';
import type { ConfigDocument } from '../lambdas/core/contracts/config/document.ts';
import { VARIABLES } from '../lambdas/core/infra/environment.ts';
import { listen } from './listen.ts';
import { type LocalProfile, lastTokenPort, stillValid, takeSavedTeams, writeProfile } from './profile-file.ts';
import { type Runtime, startRuntime } from './runtime.ts';
import { startSimulator } from './simulator/index.ts';
import { type StandIns, startStandIns } from './stand-ins/index.ts';
import { terminalLog, terminalMetrics } from './terminal.ts';
import { functionVariables } from './variables.ts';

export interface ServeOptions {
  document: ConfigDocument;
  dataDir: string;
  port: number;
  adminPort: number;
  /** Call AWS with the credential chain instead of the simulator. */
  bedrock: boolean;
}

export interface LocalGateway {
  profile: LocalProfile;
  runtime: Runtime;
  standIns: StandIns;
  /** Resolves when no request, job or sweep is running. */
  idle(): Promise<unknown>;
  close(): Promise<void>;
}

const SWEEP_INTERVAL_MS = 60_000;
const SHUTDOWN_GRACE_MS = 10_000;

async function awsCredentials(): Promise<AwsCredentialIdentityProvider> {
  const provider = (await import('@aws-sdk/credential-provider-node')).defaultProvider();
  await provider().catch((cause: unknown) => {
    throw new Error(`--bedrock needs AWS credentials: ${messageOf(cause)}`, { cause });
  });
  return provider;
}

/** The whole system on a laptop: the functions, the stand-ins for AWS, and the sweeper's schedule. */
export async function serve({ document, dataDir, port, adminPort, bedrock }: ServeOptions): Promise<LocalGateway> {
  const started = new AsyncDisposableStack();
  const own = <Part extends { close(): Promise<void> }>(part: Part): Part => started.adopt(part, () => part.close());
  try {
    const inference = own(await listen(port, '--port'));
    const admin = own(await listen(adminPort, '--admin-port'));
    const credentials = bedrock ? await awsCredentials() : undefined;
    const preferredPort = lastTokenPort(dataDir);
    const standIns = own(
      await startStandIns({ dataDir, preferredPort, region: document.region, variables: process.env }),
    );
    const saved = takeSavedTeams(dataDir);
    const guardrails = async (): Promise<Config['guardrails']> => (await runtime.platform.config.current()).guardrails;
    const simulator = bedrock
      ? undefined
      : own(await startSimulator({ keepRequests: 0, guardrails, objects: standIns.objects }));
    const variables = functionVariables(process.env, standIns.variables, simulator?.variables);
    const isSimulated = simulator !== undefined && Object.keys(document.providers).length === 0;
    const runtime: Runtime = await startRuntime({
      document,
      inference,
      admin,
      standIns,
      credentials,
      variables: { ...variables, [VARIABLES.simulated]: isSimulated ? '1' : undefined },
      log: terminalLog,
      metrics: terminalMetrics,
    });

    // A failed sweep is logged by the job, and the next one picks up its work.
    const sweep = (): Promise<void> => runtime.runJob({ job: 'sweep' }).catch(() => undefined);
    let sweeping = sweep();
    const schedule = setInterval(() => {
      sweeping = sweeping.then(sweep);
    }, SWEEP_INTERVAL_MS);
    const pace = setInterval(() => runtime.runJob({ job: 'pace' }).catch(() => undefined), 60 * SWEEP_INTERVAL_MS);
    const idle = (): Promise<unknown> => Promise.all([runtime.idle(), sweeping]);
    started.defer(async () => {
      clearInterval(schedule);
      clearInterval(pace);
      await Promise.race([idle(), sleep(SHUTDOWN_GRACE_MS, null, { ref: false })]);
    });

    const token_url = runtime.platform.env.require('tokenUrl');
    if (preferredPort && preferredPort !== Number(new URL(token_url).port)) {
      terminalLog.warn(`Port ${preferredPort} is in use, so the token URL has changed to ${token_url}`);
    }
    const teams = { ...runtime.clients.teams, ...stillValid(saved, await runtime.platform.config.fresh()) };
    const profile = { url: inference.url, admin_url: admin.url, token_url, admin: runtime.clients.admin, teams };
    writeProfile(dataDir, profile);
    return { profile, runtime, standIns, idle, close: () => started.disposeAsync() };
  } catch (error) {
    await started.disposeAsync();
    throw error;
  }
}

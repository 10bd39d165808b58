import { VARIABLES } from '../../lambdas/core/infra/environment.ts';
import { listen } from '../listen.ts';
import { createTables } from './create-tables.ts';
import { claimDataFolder } from './data-folder.ts';
import { createDispatcher } from './dispatch.ts';
import { createFaultInjector, type Faults } from './faults.ts';
import { type Controls, RESOURCE_NAMES, type ServiceOptions, type ServiceTable, startServices } from './services.ts';

export interface StandInOptions extends ServiceOptions {
  /** Taken if it is free. Default: any free one. */
  preferredPort?: number;
}

export interface StandIns extends Controls {
  /** What a function needs in its environment to use them. */
  variables: Record<string, string>;
  faults: Faults;
  close(): Promise<void>;
}

function endpointVariables(url: string, services: ServiceTable, options: ServiceOptions): Record<string, string> {
  const entries = Object.entries(services)
    .filter(([name]) => name !== 'oauth2')
    .map(([name, service]) => {
      const variable = `AWS_ENDPOINT_URL_${name.toUpperCase().replaceAll('-', '_')}`;
      return [variable, service ? `${url}/${name}` : options.variables[variable]];
    });
  return Object.fromEntries(entries);
}

/** The AWS services that the functions use, other than Bedrock and STS, on one loopback port. */
export async function startStandIns(options: StandInOptions): Promise<StandIns> {
  const started = new AsyncDisposableStack();
  try {
    if (options.dataDir !== undefined) started.defer(await claimDataFolder(options.dataDir));
    const { services, controls } = await startServices(options, started);
    const faults = createFaultInjector();
    const { url, serve, close } = await listen(options.preferredPort ?? 0, '').catch(() => listen(0, ''));
    started.defer(close);
    started.defer(faults.clear);
    serve(createDispatcher(services, faults));

    const variables = {
      ...RESOURCE_NAMES,
      ...endpointVariables(url, services, options),
      [VARIABLES.region]: options.region,
      [VARIABLES.userPoolId]: controls.cognito.id,
      [VARIABLES.tokenIssuer]: controls.cognito.issuer,
      [VARIABLES.tokenUrl]: `${url}/oauth2/token`,
      [VARIABLES.jwksUrl]: `${url}/.well-known/jwks.json`,
    };
    await createTables(variables);
    return { ...controls, variables, faults, close: () => started.disposeAsync() };
  } catch (error) {
    await started.disposeAsync();
    throw error;
  }
}

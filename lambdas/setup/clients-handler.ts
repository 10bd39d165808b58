import { createAws } from '../core/infra/aws.ts';
import { readEnvironment } from '../core/infra/environment.ts';
import { lambdaCredentials } from '../core/infra/lambda-credentials.ts';
import { createStoreClient } from '../core/infra/store/client.ts';
import type { Store } from '../core/infra/store/tables.ts';
import { type ClientRegistration, createClientRegistrar } from './client-registration.ts';
import { createPlacementGuard, type TeamPlacement } from './placement-guard.ts';
import type { ResourceEvent, ResourceHandler } from './resource.ts';

/** No caller is waiting, and a failure would roll the stack back. */
const PATIENT = { tryMs: 10_000, operationMs: 100_000, hurriedMs: 100_000, suspicionMs: 0 };

const env = readEnvironment(process.env);
const aws = createAws(env, lambdaCredentials(process.env));
const table: Store = {
  client: createStoreClient(aws, PATIENT, 10),
  region: aws.region,
  turnstile: (work) => work(false),
  // It has no use for the other two.
  tables: { config: env.require('configTable'), ledger: '', cache: '' },
};
const register = createClientRegistrar(env, aws, table);
const guard = createPlacementGuard(table);

export const handler: ResourceHandler<ClientRegistration | TeamPlacement> = (event) =>
  'First' in event.ResourceProperties
    ? guard(event as ResourceEvent<TeamPlacement>)
    : register(event as ResourceEvent<ClientRegistration>);

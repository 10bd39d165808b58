import type { AwsCredentialIdentityProvider, NodeHttpHandlerOptions } from '@smithy/types';
import type { Environment } from './environment.ts';

/** As in the standard `AWS_ENDPOINT_URL_<SERVICE>` variables. */
export type AwsService =
  | 'ATHENA'
  | 'BEDROCK'
  | 'BEDROCK_AGENTCORE'
  | 'BEDROCK_RUNTIME'
  | 'COGNITO_IDENTITY_PROVIDER'
  | 'DYNAMODB'
  | 'EVENTBRIDGE'
  | 'FIREHOSE'
  | 'KMS'
  | 'LAMBDA'
  | 'S3'
  | 'SECRETS_MANAGER'
  | 'SNS'
  | 'STS';

export interface ClientOptions {
  region: string;
  endpoint: string | undefined;
  credentials: AwsCredentialIdentityProvider;
  maxAttempts: number;
  requestHandler: NodeHttpHandlerOptions;
  forcePathStyle: boolean;
}

export interface Aws {
  region: string;
  /** The function's own identity. It cannot invoke a model. */
  credentials: AwsCredentialIdentityProvider;
  /** The stand-in or override for a service, if there is one. */
  endpoint(service: AwsService): string | undefined;
  /** What to construct an SDK client with. SDK clients have no timeout of their own. */
  clientOptions(service: AwsService, limits?: { timeoutMs?: number; maxAttempts?: number }): ClientOptions;
}

export function createAws(env: Environment, credentials: AwsCredentialIdentityProvider): Aws {
  const region = env.require('region');
  const endpoint = (service: AwsService): string | undefined =>
    env.variables[`AWS_ENDPOINT_URL_${service}`] || env.variables.AWS_ENDPOINT_URL || undefined;
  return {
    region,
    credentials,
    endpoint,
    clientOptions: (service, { timeoutMs = 5000, maxAttempts = 2 } = {}) => ({
      region,
      endpoint: endpoint(service),
      credentials,
      maxAttempts,
      forcePathStyle: endpoint(service) !== undefined,
      requestHandler: {
        requestTimeout: timeoutMs,
        throwOnRequestTimeout: true,
        // The request timeout ends with the reply's headers; this one covers a body that stalls.
        socketTimeout: timeoutMs,
        // A request that queues for one of the default 50 sockets would spend its timeout waiting.
        httpAgent: { keepAlive: true, maxSockets: Number.POSITIVE_INFINITY },
        httpsAgent: { keepAlive: true, maxSockets: Number.POSITIVE_INFINITY },
      },
    }),
  };
}

/** Whether AWS refused a call because its credentials are out of date. */
export function isStaleSession(refusal: string): boolean {
  return /security token.*(expired|invalid)/i.test(refusal);
}

export const trimSlashes = (url: string): string => url.replace(/\/+$/, '');

/** As the AWS SDK escapes a path label, which matters for the `/` and `:` of an ARN. */
export function escapeLabel(label: string): string {
  return encodeURIComponent(label).replace(/[!'()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`);
}

export function awsDomain(region: string): string {
  if (region.startsWith('cn-')) return 'amazonaws.com.cn';
  return region.startsWith('eusc-') ? 'amazonaws.eu' : 'amazonaws.com';
}

export function bedrockRuntimeUrl(aws: Pick<Aws, 'endpoint'>, region: string): string {
  return trimSlashes(aws.endpoint('BEDROCK_RUNTIME') ?? `https://bedrock-runtime.${region}.${awsDomain(region)}`);
}

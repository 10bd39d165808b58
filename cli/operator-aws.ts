import type { NodeHttpHandlerOptions } from '@smithy/types';

/** For an SDK client that acts as the person at the keyboard, with their usual AWS credentials. */
export function operatorOptions(region: string): { region: string; requestHandler: NodeHttpHandlerOptions } {
  return { region, requestHandler: { requestTimeout: 15_000, throwOnRequestTimeout: true } };
}

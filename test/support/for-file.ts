import { afterAll } from 'vitest';
import { type GatewayOptions, startGateway, type TestGateway } from './gateway.ts';

/** Awaited at the top of a file: one gateway for all of its tests, closed after the last. */
export async function gatewayForFile(options?: GatewayOptions): Promise<TestGateway> {
  const gw = await startGateway(options);
  afterAll(() => gw.close());
  return gw;
}

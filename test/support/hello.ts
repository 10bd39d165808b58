import type { CallOptions } from './client.ts';
import type { TestGateway } from './gateway.ts';

export const HELLO = { model: 'nova-micro', max_tokens: 20, messages: [{ role: 'user', content: 'Hello' }] };

const hello = (gw: Pick<TestGateway, 'post'>, options: CallOptions, body: object) =>
  gw.post('/v1/chat/completions', { ...HELLO, ...body }, options);

/** The status of a small call to `model`. */
export async function statusOfCall(
  gw: Pick<TestGateway, 'post'>,
  options: CallOptions,
  model: string,
): Promise<number> {
  return (await hello(gw, options, { model, max_tokens: 5 })).status;
}

/** Makes a small call, and gives `ok` or the code of its error. */
export async function tryCall(
  gw: Pick<TestGateway, 'post'>,
  options: CallOptions = {},
  body: object = {},
): Promise<string> {
  const response = await hello(gw, options, body);
  return (await response.json()).error?.code ?? 'ok';
}

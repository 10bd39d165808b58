import { startSimulator } from '../../local/simulator/index.ts';
import type { ModelServer } from '../../local/simulator/model-server.ts';

/** A simulated self-hosted server. Change `is` to change what its pages say. */
export async function startServer(settings: Partial<ModelServer> = {}, options: object = {}) {
  const is: ModelServer = { kind: 'vllm', models: ['qwen'], slots: 1000, ...settings };
  const simulator = await startSimulator({ ...options, modelServer: is, keepRequests: 10_000 });
  return { ...simulator, is, endpoint: `${simulator.url}/v1` };
}

export type Server = Awaited<ReturnType<typeof startServer>>;

export const poolOf = (servers: Server[], more: object = {}) => ({
  type: 'openai-compatible',
  endpoints: servers.map(({ endpoint }) => endpoint),
  probe: servers[0]!.is.kind,
  billing: 'fixed',
  ...more,
});

let turns = 0;

/** One turn of a named conversation. `at` is the indexes of the servers that got it. */
export async function turn(
  gateway: any,
  servers: Server[],
  model: string,
  name?: string,
  body: object = {},
  options: object = {},
) {
  const user = `turn-${turns++}`;
  const response = await gateway.post(
    '/v1/chat/completions',
    { model, user, max_tokens: 20, messages: [{ role: 'user', content: name ? 'Hello.' : user }], ...body },
    { headers: name ? { 'x-correlation-id': name } : {}, ...options },
  );
  const text: string = await response.text();
  const got = servers.map(({ requests }) => requests.find((request) => request.body.user === user));
  const at = got.flatMap((request, index) => (request ? index : []));
  return {
    status: response.status as number,
    text,
    at,
    sent: got.find(Boolean)?.body as any,
    headers: response.headers,
  };
}

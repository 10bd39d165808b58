import type { ToolList } from '../../lambdas/admin/replies/tools.ts';
import { type AdminClient, AdminError } from '../admin-client.ts';
import type { DemoCall } from './calls.ts';

const MODEL = {
  id: 'demo-classifier',
  display_name: 'A model of our own',
  provider: 'bedrock',
  model_id: 'demo.classifier-v1',
  pricing: { input: 0.1, output: 0.4 },
  internal: true,
};

const ROUTE = {
  id: 'demo-resilient',
  description: 'Our own model for short replies, and a fallback for the rest',
  strategy: { mode: 'conditional' },
  targets: [
    { model: MODEL.id, when: 'llm.max_output_tokens > 0 && llm.max_output_tokens <= 20' },
    { name: 'The rest', targets: [{ model: 'claude-haiku-4-5' }, { model: 'nova-lite' }] },
  ],
};

const USE_CASE = { id: 'demo-faq', description: 'Answers common questions', route: ROUTE.id, cache: true };

/** Only what has no effect: a list of the tools, and a call to each agent that the simulator stands in for. */
export async function toolCalls(api: AdminClient): Promise<DemoCall[]> {
  const { targets, agents } = await api.call<ToolList>('GET', '/tools');
  const list = { path: '/mcp', body: { jsonrpc: '2.0', id: 1, method: 'tools/list' } };
  const simulated = agents.filter(({ runtime_arn, protocol }) => runtime_arn && protocol === 'http');
  return [
    ...(targets.length > 0 ? [list] : []),
    ...simulated.map(({ id }) => ({ path: `/agents/${id}`, body: { prompt: 'Hello' } })),
  ];
}

/** A model, a route and a use case, with calls through them. What an earlier demo made stays as it is now. */
export async function addDemoRouting(
  api: AdminClient,
  { team }: { team: string },
  post: (call: DemoCall, headers: Record<string, string>) => Promise<unknown>,
): Promise<void> {
  const items = { '/models': MODEL, '/routing': ROUTE, '/use-cases': { ...USE_CASE, team } };
  for (const [path, body] of Object.entries(items)) {
    await api.call('POST', path, { body }).catch((error) => {
      if (!(error instanceof AdminError && error.status === 409)) throw error;
    });
  }
  const headers = { 'x-correlation-id': USE_CASE.id, 'x-gateway-use-case': USE_CASE.id };
  const body = { model: ROUTE.id, max_tokens: 100, messages: [{ role: 'user', content: 'When do you open?' }] };
  const ask = (): Promise<unknown> => post({ path: '/v1/chat/completions', body }, headers);
  // The second is answered from the cache.
  await ask().then(ask);
}

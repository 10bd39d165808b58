import { Adjustments } from '../../lambdas/core/base/adjustments.ts';
import { resolveConfig } from '../../lambdas/core/config/resolve.ts';
import { documentSchema } from '../../lambdas/core/contracts/config/document.ts';
import { decide, refusalFor } from '../../lambdas/core/planning/planner.ts';
import { checkConfig } from '../../lambdas/core/wiring/check-config.ts';

/** A model that the simulator serves under the id `test.<name>`. */
export const model = (name: string, input = 1, more: object = {}) => ({
  [name]: { provider: 'bedrock', id: `test.${name}`, pricing: { input, output: input }, ...more },
});

export const models = (...names: string[]) => Object.assign({}, ...names.map((name) => model(name)));

export const targets = (...names: string[]) => names.map((name) => ({ model: name }));

export const chat = (name: string, more: object = {}) => ({
  model: name,
  max_tokens: 50,
  messages: [{ role: 'user', content: 'Hello.' }],
  ...more,
});

/** Sends a call, reads its reply, and waits until it has been recorded. */
export async function call(gateway: any, name: string, options: any = {}) {
  const response = await gateway.post(options.path ?? '/v1/chat/completions', chat(name, options.body), options);
  const text: string = await response.text();
  await gateway.idle?.();
  const body = text.startsWith('{') ? JSON.parse(text) : undefined;
  const { status, headers } = response;
  return { status, headers, text, body, error: body?.error, servedBy: headers.get('x-gateway-model') };
}

export const sentTo = (gateway: any, name: string) =>
  gateway.simulator.requests.filter(
    (request: any) => request.model === `test.${name}` && /^Converse/.test(request.operation),
  );

/** Notes the partition key of each item that a gateway reads or writes in the cache table. */
export function watchCacheTable(gateway: any): string[] {
  const keys: string[] = [];
  gateway.standIns.faults.observe(({ service, body }: any) => {
    if (service !== 'dynamodb') return;
    const { TableName, Key, Item, ExpressionAttributeValues } = JSON.parse(body);
    if (TableName !== gateway.platform.store.tables.cache) return;
    keys.push(JSON.stringify((Key ?? Item)?.pk.S ?? ExpressionAttributeValues));
  });
  return keys;
}

export const configOf = (document: object) =>
  resolveConfig(documentSchema.parse({ version: 1, region: 'us-east-1', teams: { search: {} }, ...document }));

export const problemsOf = (document: object) => checkConfig(configOf(document));

const ALL_WELL = {
  openForMs: () => 0,
  load: () => ({ health: 1, latencySeconds: 0 }),
  quotaLeft: () => 1,
};

/** Runs the planner alone. */
export function plan(config: any, name: string, options: any = {}) {
  const { team = 'search', headers = {}, allowedModels, signals, stuckTo } = options;
  const routable = {
    id: 'request',
    purpose: { kind: 'client' },
    config,
    team: config.teams[team],
    caller: { team, clientId: 'client', claims: {}, allowedModels },
    origin: { method: 'POST', path: '/v1/chat/completions', headers },
    adjustments: new Adjustments(),
    startedAtMs: Date.parse(options.on ?? '2026-12-24'),
    ...options.call,
  };
  const messages = [{ role: 'user', parts: [{ type: 'text', text: options.text ?? 'Hello.' }] }];
  const request = { kind: 'generate', model: name, stream: false, system: [], tools: [], messages, ...options.request };
  const decision = decide(routable, request, { ...ALL_WELL, ...signals }, stuckTo);
  return {
    ...decision,
    names: decision.steps.map((step) => step.model.name),
    keys: decision.steps.map((step) => step.deployment.key),
    why: (excluded: string) => decision.excluded.find((one) => one.name === excluded)?.reason,
    error: () => refusalFor(routable, decision),
  };
}

import type { Script, SimulatedRequest, Simulator } from '../../local/simulator/index.ts';
import { HOUSE, PRICING } from '../metering/support.ts';

export type Random = () => number;
export const pick = <Item>(random: Random, items: readonly Item[]) => items[Math.floor(random() * items.length)]!;

export const TEAMS = ['plain', 'guarded', 'child'];
export const ADDRESS = 'grower@example.com';
export const DEAR = 'us.amazon.nova-pro-v1:0';
export const CANDIDATE = 'us.amazon.nova-lite-v1:0';

const lane = (provider: string, api: string, id: string, fields = {}) => ({
  ...HOUSE,
  provider,
  apis: [api],
  id,
  max_output_tokens: 4000,
  ...fields,
});

/** Every way to spend: each provider API, retries, fallbacks, guardrail fees, shadow calls and embeddings. */
export const WORKLOAD = {
  models: {
    house: lane('bedrock', 'converse', HOUSE.id),
    native: lane('bedrock', 'messages', HOUSE.id),
    responder: lane('bedrock-mantle', 'responses', 'openai.gpt-oss-20b', { base_path: '/v1' }),
    chatter: lane('bedrock-mantle', 'chat', 'openai.gpt-oss-120b', { base_path: '/v1' }),
    dear: lane('bedrock', 'converse', DEAR, {
      pricing: Object.fromEntries(Object.entries(PRICING).map(([name, rate]) => [name, 2 * rate])),
    }),
    candidate: lane('bedrock', 'converse', CANDIDATE),
    vectors: { provider: 'bedrock', id: 'amazon.titan-embed-text-v2:0', base: 'titan-embed-text-v2', pricing: PRICING },
  },
  routes: {
    chain: {
      targets: [
        { model: 'native', retry: { attempts: 1, use_retry_after_headers: false } },
        { model: 'dear' },
        { model: 'chatter' },
      ],
    },
    impatient: { strategy: { max_latency_ms: 300 }, targets: [{ model: 'dear' }, { model: 'responder' }] },
    copied: { targets: [{ model: 'house' }], shadow: { model: 'candidate', percent: 100, budget: 'trial' } },
  },
  guardrails: { strict: { mode: 'enforce', pii_action: 'ANONYMIZE', blocked_words: ['turnip'], timeout_ms: 2000 } },
  teams: {
    plain: { tier: 'enterprise', limits: { rpm: 100_000, tpm: 100_000_000 } },
    guarded: { tier: 'enterprise', guardrail: 'strict' },
    child: { tier: 'enterprise' },
  },
};

/** Budgets of each kind, for periods of `seconds`, with the org's limit as given and the others in proportion. */
export function budgetsFor(seconds: number, usd: number): Record<string, any> {
  const period = `${seconds}s`;
  return {
    company: { scope: 'org', limit_usd: usd, period },
    fees: { scope: 'team', team: 'guarded', limit_usd: usd / 4, period },
    pool: { scope: 'team', team: 'child', limit_usd: usd / 3, period },
    kid: { scope: 'team', team: 'child', limit_usd: usd / 10, period, parent: 'pool', on_exhausted: 'parent_charged' },
    tokens: { scope: 'team', team: 'plain', limit_tokens: Math.round(usd * 40_000), period },
    dear: { scope: 'org', models: ['dear'], limit_usd: usd / 4, period },
    trial: { scope: 'shadow', limit_usd: usd / 10, period },
  };
}

/** Every text of call number `n`, its reply included, has this word in it. No log may. */
const canary = (n: number) => `canary${n}x`;
export const numberOf = ({ body }: { body: object }) => {
  const encoded = (body as any).input?.invokeModel?.body;
  return Number(/canary(\d+)x/.exec(encoded ? atob(encoded) : JSON.stringify(body))?.[1]);
};

export const randomText = (random: Random, n: number) =>
  `${canary(n)} `.repeat(pick(random, [1, 20, 200])) + pick(random, ['', '', '', ADDRESS, 'turnip']);

export function randomCall(random: Random, n: number) {
  const word = `${canary(n)} `;
  const text = randomText(random, n);
  const model = pick(random, [
    'house',
    'native',
    'responder',
    'chatter',
    'dear',
    'chain',
    'chain',
    'impatient',
    'copied',
  ]);
  const limit = pick(random, [50, 500, 1000, 128_000, undefined]);
  const stream = random() < 0.5;
  const messages = [{ role: 'user', content: text }];
  const chat = [
    '/v1/chat/completions',
    { model, stream, messages, max_tokens: limit, stop: random() < 0.2 ? [' '] : undefined },
  ] as const;
  const claude = ['/v1/messages', { model, stream, messages, max_tokens: limit ?? 2000 }] as const;
  const codex = ['/v1/responses', { model, stream, input: text, max_output_tokens: limit }] as const;
  const [path, body] = pick<readonly [string, object]>(random, [
    ...[chat, chat, chat, claude, claude, claude, codex, codex],
    ['/v1/embeddings', { model: 'vectors', input: [text, word, text] }],
    ['/v1/messages/count_tokens', { model: 'house', messages }],
  ]);
  return {
    path,
    body,
    team: pick(random, TEAMS),
    headers: { 'x-correlation-id': `c${n}` },
    hangsUp: stream && random() < 0.15,
  };
}

/** Calls whose tokens the provider has counted. It keeps its word to those. */
const counted = new Set<number>();

/** The provider bills all that it may: a token for each byte, written to the cache, and the whole output limit. */
export function greedyReply(request: SimulatedRequest) {
  const { body } = request as any;
  const word = canary(numberOf(request));
  const bytes = (JSON.stringify(body).split(word).length - 1) * word.length;
  const outputTokens =
    body.inferenceConfig?.maxTokens ?? body.max_tokens ?? body.max_completion_tokens ?? body.max_output_tokens;
  const writesCache = request.service === 'bedrock';
  const input = {
    inputTokens: writesCache ? 0 : bytes,
    cacheWrite5mTokens: writesCache ? bytes : 0,
    cacheReadTokens: 0,
  };
  return {
    reasoning: [],
    text: Array(6).fill(`${word} `),
    usage: { ...(!counted.has(numberOf(request)) && input), outputTokens },
  };
}

const PROVIDER_FAULTS: Script[] = [
  { fail: 500 },
  { fail: 429 },
  { fail: { status: 400, message: 'Cannot read "canary0x".' } },
  { cut: {} },
  { cut: { afterEvents: 3 } },
  { cut: { afterEvents: 3, clean: true } },
  { exception: { afterEvents: 3 } },
  { stall: { ms: 400 } },
];

/** The provider says that these failed, and does not bill them. */
export const failedByProvider = new WeakSet<SimulatedRequest>();

/** Each fault strikes `share` of the calls to a model, and the rest are answered. */
export function scriptProviders(simulator: Simulator, random: Random, share: number) {
  const always = { reply: greedyReply, times: Infinity };
  for (const fault of PROVIDER_FAULTS) {
    const when = (request: SimulatedRequest) =>
      random() < share && (!fault.exception || Boolean(failedByProvider.add(request)));
    simulator.script({ ...always, ...fault, when });
  }
  for (const fault of [{ fail: 500 }, { cut: {} }]) {
    simulator.script({ ...fault, operation: 'ApplyGuardrail', times: Infinity, when: () => random() < share });
  }
  simulator.script({
    operation: 'CountTokens',
    times: Infinity,
    when: (request) => Boolean(counted.add(numberOf(request))),
  });
  simulator.script(always);
}

/** Makes the call as a client would, and gives its status. */
export async function send(
  url: string,
  token: string,
  { path, body, headers, hangsUp }: ReturnType<typeof randomCall>,
  signal?: AbortSignal,
) {
  const response = await fetch(url + path, {
    method: 'POST',
    headers: { ...headers, authorization: `Bearer ${token}`, 'content-type': 'application/json' },
    body: JSON.stringify(body),
    signal,
  });
  // Bedrock's own API keeps a provider's 500, which is no fault inside the gateway.
  if (response.status === 500 && path.startsWith('/model/'))
    return JSON.parse(await response.text()).error?.code === 'provider_error' ? 502 : 500;
  // MCP's errors have the status 200.
  if (response.ok && path === '/mcp') return (await response.text()).includes('"result":') ? 200 : 'rpc error';
  await (hangsUp ? response.body?.cancel() : response.arrayBuffer());
  return response.status;
}

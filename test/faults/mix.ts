import type { Simulator } from '../../local/simulator/index.ts';
import { batchable, CHAT, jsonl, line } from '../batch/support.ts';
import type { Billed } from './books.ts';
import { numberOf, pick, type Random, randomCall, randomText, send, TEAMS } from './workload.ts';

const BATCH_LINES = 2;
export const PEOPLE = ['ada', 'bo'];

/** What these calls need beside `WORKLOAD`. */
export const MIXED = {
  models: { bulk: { ...batchable(BATCH_LINES), max_output_tokens: 4000 } },
  people: { groups: Object.fromEntries(TEAMS.map((team) => [team, team])) },
};

function bedrockCall(random: Random, n: number, action: string) {
  const [text, limit] = [randomText(random, n), pick(random, [50, 500, 1000])];
  const body = action.startsWith('converse')
    ? { messages: [{ role: 'user', content: [{ text }] }], inferenceConfig: { maxTokens: limit } }
    : { anthropic_version: 'bedrock-2023-05-31', max_tokens: limit, messages: [{ role: 'user', content: text }] };
  const model = pick(random, ['house', 'native', 'dear', 'chain', 'copied']);
  return { path: `/model/${model}/${action}`, body, hangsUp: action.endsWith('stream') && random() < 0.15 };
}

/** A scan does not say which line of a batch it is for, so its fee could not be traced. These teams have none. */
function batchOf(random: Random, n: number, count: number) {
  const lines = Array.from({ length: count }, (_, at) => line(at, {}, randomText(random, n)));
  return { lines, team: pick(random, ['plain', 'child']) };
}

const viaBedrock = (action: string) => (random: Random, n: number) => bedrockCall(random, n, action);

/** Each is laid over a call of `randomCall`. */
export const KINDS: Record<string, (random: Random, n: number) => object> = {
  converse: viaBedrock('converse'),
  'converse-stream': viaBedrock('converse-stream'),
  invoke: viaBedrock('invoke'),
  'invoke-stream': viaBedrock('invoke-with-response-stream'),
  tool(random, n) {
    const params = { name: 'shop_buy', arguments: { text: randomText(random, n) } };
    return { path: '/mcp', body: { jsonrpc: '2.0', id: 1, method: 'tools/call', params }, hangsUp: false };
  },
  agent: (random, n) => ({ path: '/agents/planner', body: { text: randomText(random, n) }, hangsUp: false }),
  'batch job': (random, n) => batchOf(random, n, BATCH_LINES),
  'batch of ordinary calls': (random, n) => batchOf(random, n, 1),
};

const SOME_KINDS = Object.keys(KINDS).flatMap((kind) => Array(kind.startsWith('batch') ? 1 : 4).fill(kind));

export type MixedCall = ReturnType<typeof randomCall> & { kind: string; person?: string; lines?: object[] };

/** A third of the calls are of `KINDS`, and a third of all are a person's. */
export function mixedCall(random: Random, n: number, kind = random() < 1 / 3 ? pick(random, SOME_KINDS) : 'usual') {
  const person = random() < 1 / 3 ? pick(random, PEOPLE) : undefined;
  return { ...randomCall(random, n), kind, person, ...KINDS[kind]?.(random, n) } as MixedCall;
}

export async function sendMixed(url: string, token: string, call: MixedCall, signal: AbortSignal) {
  if (!call.lines) return send(url, token, call, signal);
  const form = new FormData();
  form.set('purpose', 'batch');
  form.set('file', new File([jsonl(call.lines)], 'requests.jsonl'));
  const headers = { authorization: `Bearer ${token}` };
  const upload = await fetch(`${url}/v1/files`, { method: 'POST', headers, body: form, signal });
  const { id }: any = await upload.json();
  if (!upload.ok) return upload.status;
  const body = { input_file_id: id, endpoint: CHAT, completion_window: '24h' };
  return send(url, token, { ...call, path: '/v1/batches', body, hangsUp: false }, signal);
}

/** The simulator's requests, with each line of a batch traced to its call. Starting or watching a job is free. */
export function tracedRequests({ requests, batches }: Simulator, calls: MixedCall[]): Billed[] {
  const jobOf = new Map(batches.jobs.map((job) => [(job.made as Billed).headers, job]));
  return requests
    .filter(({ operation }) => !operation.endsWith('ModelInvocationJob'))
    .map((request) => {
      if (!calls[numberOf(request)]?.lines) return request;
      const job = jobOf.get(request.headers);
      // A count of tokens has no metadata. It is free, and is found by its correlation id.
      const callId = job?.clientRequestToken ?? (request.body as any).requestMetadata?.request_id;
      return Object.assign(request, { callId, discount: job ? 0.5 : 1 });
    });
}

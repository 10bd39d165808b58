import { CHAT, jsonl, line, outcome } from '../batch/support.ts';
import { eventsIn } from '../bedrock/sdk.ts';
import type { TestGateway } from '../support/gateway.ts';
import { said, sendJson, serveHttp, serveScripted, tool } from '../tools/servers.ts';
import type { Outcome, PolicyName } from './policies.ts';

export type Instance = Awaited<ReturnType<TestGateway['sibling']>>;

export interface Scene {
  /** An instance under no policy, for what has to exist beforehand. */
  gw: TestGateway;
  /** One whose guardrail is in the mode `async`. */
  watching: Instance;
  /** What the caller says, and what the model, tool or agent is to answer. */
  asked: string;
  answered: string;
  /** The events that reached the jobs function, which are kept and not run. */
  jobs: any[];
}

export interface Row {
  /** The file that defines the operation. */
  source: string;
  /** Gives the call, which is then made through an instance under a policy. */
  arrange(scene: Scene): Promise<Send> | Send;
  /** The simulator's operation that stands for its target. Default: any but a guardrail's. */
  target?: string;
  /** For work of several calls: the audit row that tells how it went, and how it goes on after a kill. */
  judgedBy?(records: any[]): object;
  resume?(scene: Scene): Promise<void>;
  /** Where it differs from the usual outcome: what happens instead, and why that is right. */
  except?: Partial<Record<PolicyName, [Outcome, why: string]>>;
}

type Send = (via: Instance) => Promise<Response | undefined>;

const RUNTIME_ARN = 'arn:aws:bedrock-agentcore:us-east-1:123456789012:runtime/echo-Ab12Cd34Ef';
const IN_USE_CASE = { headers: { 'x-gateway-use-case': 'ranking' } };
const post = (path: string, body: object): Send => {
  return (via) => via.post(path, body, IN_USE_CASE);
};
const rpc = (path: string, method: string, params?: object) => post(path, { jsonrpc: '2.0', id: 1, method, params });
const turn = (content: string) => [{ role: 'user', content }];

let answer = '';
const saying = (text: string, send: Send) => {
  answer = text;
  return send;
};
const a2aMessage = (role: string, text: string) => ({
  kind: 'message',
  messageId: crypto.randomUUID(),
  role,
  parts: [{ kind: 'text', text }],
});

/** The tool and the agents. */
export async function serveBackends() {
  // The listed tool is not the one that is called, since a list that withholds it would refuse those calls.
  const shop = await serveScripted(({ method }) => ({
    result: method === 'tools/list' ? { tools: [{ ...tool('browse'), description: answer }] } : said(answer),
  }));
  const agent = await serveHttp(({ body }, response) =>
    sendJson(response, body.jsonrpc ? { jsonrpc: '2.0', id: 1, result: a2aMessage('agent', answer) } : { answer }),
  );
  const backend = { allow: ['true'], price_per_call: 0.01 };
  return {
    servers: [shop, agent],
    config: {
      mcp: { allow: ['true'], targets: { shop: { url: shop.url, price_per_call: 0.01 } } },
      agents: {
        helper: { ...backend, protocol: 'http', url: agent.url },
        peer: { ...backend, url: agent.url },
        hosted: { ...backend, protocol: 'http', runtime_arn: RUNTIME_ARN },
      },
    },
  };
}

const generating =
  (fields: object): Row['arrange'] =>
  ({ gw, asked, answered }) => {
    gw.simulator.script({ reply: { text: answered } });
    return post('/v1/chat/completions', { model: 'house', max_tokens: 100, messages: turn(asked), ...fields });
  };

const converseBody = (text: string) => ({
  messages: [{ role: 'user', content: [{ text }] }],
  inferenceConfig: { maxTokens: 100 },
});
const claudeBody = (text: string) => ({
  anthropic_version: 'bedrock-2023-05-31',
  max_tokens: 100,
  messages: turn(text),
});

function onBedrock(action: string, bodyOf: (asked: string) => object): Row {
  const readable = async (response?: Response) =>
    response?.ok && action.endsWith('stream') ? Response.json(eventsIn(await response.arrayBuffer())) : response;
  return {
    source: 'core/operations/generate.ts',
    arrange({ gw, asked, answered }) {
      gw.simulator.script({ reply: { text: answered } });
      return (via) => post(`/model/house/${action}`, bodyOf(asked))(via).then(readable);
    },
  };
}

const ANSWERS_NUMBERS: Row['except'] = {
  'a guardrail that blocks the answer': ['served', 'the answer is numbers'],
  'a guardrail that masks the answer': ['served', 'the answer is numbers'],
};
const SAYS_NOTHING: Row['except'] = {
  'a guardrail that blocks the request': ['served', 'the request has no text'],
  'a guardrail that masks the request': ['served', 'the request has no text'],
};
const IS_FREE: Row['except'] = { 'a spent budget': ['served', 'it costs nothing'] };
const HAS_NO_REGION: Row['except'] = {
  'a forbidden region': [
    'served',
    'a backend that is known by its URL has no region, and its own rules say who may call it',
  ],
};

const TOO_LATE: [Outcome, string] = ['reported', 'the call has already been answered'];

async function runBatchJob(via: Pick<Instance, 'runJob'>, { gw, jobs }: Scene) {
  await gw.idle();
  await via.runJob(jobs.findLast(({ job }) => job === 'batch'));
}

const batchOf = (model: string, except?: Row['except']): Row => ({
  source: 'core/operations/batch/operations.ts',
  target: 'Converse',
  async arrange(scene) {
    const { gw, asked, answered } = scene;
    gw.simulator.batches.minRecords = 1;
    gw.simulator.script({ times: 2, reply: { text: answered } });
    const file = new File([jsonl([line(0, { model }, asked)])], 'requests.jsonl');
    const { id } = await gw.openai().files.create({ file, purpose: 'batch' });
    return async (via) => {
      const made = await via.post('/v1/batches', { input_file_id: id, endpoint: CHAT }, IN_USE_CASE);
      if (!made.ok) return made;
      await via.idle();
      await runBatchJob(via, scene).catch(() => undefined);
      return Response.json(await outcome(gw, (await made.json()).id));
    };
  },
  judgedBy: (records) => records.find(({ status }) => status !== 'ok') ?? records.find((record) => record.model),
  resume: (scene) => runBatchJob(scene.gw, scene),
  except,
});

export const OPERATIONS: Record<string, Row> = {
  generate: { source: 'core/operations/generate.ts', arrange: generating({}) },
  'generate, streamed': { source: 'core/operations/generate.ts', arrange: generating({ stream: true }) },
  embed: {
    source: 'core/operations/embed.ts',
    arrange: ({ asked }) => post('/v1/embeddings', { model: 'vectors', input: ['Tides.', asked] }),
    except: ANSWERS_NUMBERS,
  },
  count: {
    source: 'core/operations/count.ts',
    arrange: ({ asked }) => post('/v1/messages/count_tokens', { model: 'house', messages: turn(asked) }),
    except: { ...ANSWERS_NUMBERS, ...IS_FREE },
  },
  rerank: {
    source: 'core/operations/rerank.ts',
    arrange: ({ asked }) => post('/v2/rerank', { model: 'ranker', query: asked, documents: ['Tides.', asked] }),
    except: ANSWERS_NUMBERS,
  },
  Converse: onBedrock('converse', converseBody),
  ConverseStream: onBedrock('converse-stream', converseBody),
  InvokeModel: onBedrock('invoke', claudeBody),
  InvokeModelWithResponseStream: onBedrock('invoke-with-response-stream', claudeBody),
  'InvokeModel, to embed': {
    source: 'core/operations/embed.ts',
    arrange: ({ asked }) => post('/model/vectors/invoke', { inputText: asked }),
    except: ANSWERS_NUMBERS,
  },
  'InvokeModel, to rerank': {
    source: 'core/operations/rerank.ts',
    arrange: ({ asked }) => post('/model/ranker/invoke', { query: asked, documents: ['Tides.', asked] }),
    except: ANSWERS_NUMBERS,
  },
  CountTokens: {
    source: 'core/operations/count.ts',
    arrange: ({ asked }) => post('/model/house/count-tokens', { input: { converse: converseBody(asked) } }),
    except: { ...ANSWERS_NUMBERS, ...IS_FREE },
  },
  'stored response': {
    source: 'core/operations/stored-response.ts',
    async arrange({ gw, answered }) {
      gw.simulator.script({ reply: { text: answered } });
      const { id } = await (await gw.post('/v1/responses', { model: 'keeper', input: 'Hello.', store: true })).json();
      return (via) => via.get(`/v1/responses/${id}`, IN_USE_CASE);
    },
    except: { ...SAYS_NOTHING, ...IS_FREE },
  },
  'generate, from a kept response': {
    source: 'core/operations/generate.ts',
    async arrange({ gw, watching, asked, answered }) {
      const said = { model: 'house', input: asked };
      gw.simulator.script({ reply: { text: 'Noted.' } });
      const kept = await (await watching.post('/v1/responses', said)).json();
      gw.simulator.script({ reply: { text: answered } });
      return post('/v1/responses', { model: 'house', input: 'Go on.', previous_response_id: kept.id });
    },
    except: { 'a forbidden region': ['refused: not_found', "nothing is read from outside the team's regions"] },
  },
  'count, for Responses': {
    source: 'core/operations/count.ts',
    arrange: ({ asked }) => post('/v1/responses/input_tokens', { model: 'house', input: asked }),
    except: { ...ANSWERS_NUMBERS, ...IS_FREE },
  },
  compact: {
    source: 'core/operations/generate.ts',
    arrange({ gw, asked, answered }) {
      gw.simulator.script({ reply: { text: answered } });
      const input = [{ role: 'assistant', content: asked }];
      return async (via) => {
        const reply = await post('/v1/responses/compact', { model: 'house', input: [...turn('Hi.'), ...input] })(via);
        return new Response((await reply?.text())?.replace(/summary:([^"]*)/, (_all, summary) => atob(summary)));
      };
    },
  },
  'batch, as a Bedrock job': batchOf('bulk', { 'a kill': ['served', 'another process takes it up'] }),
  'batch, as ordinary calls': batchOf('house'),
  scan: {
    source: 'core/operations/scan.ts',
    target: 'ApplyGuardrail',
    async arrange(scene) {
      const { watching, jobs } = scene;
      await (await (await generating({})(scene))(watching))?.text();
      await watching.idle();
      return (via) =>
        via.runJob(jobs.at(-1)).then(
          () => undefined,
          () => undefined,
        );
    },
    except: {
      'a suspended team': ['served', 'it checks a call that was made before'],
      'a suspended use case': ['served', 'it checks a call that was made before'],
      'a rate limit': ['served', 'the call that it checks was counted'],
      'a spent budget': ['no verdict', 'its fee cannot be held, so the job fails and is tried again'],
      'a forbidden region': ['no verdict', 'the guardrail runs in that region, and is sent nothing'],
      'a guardrail that blocks the request': TOO_LATE,
      'a guardrail that blocks the answer': TOO_LATE,
      'a guardrail that masks the request': TOO_LATE,
      'a guardrail that masks the answer': TOO_LATE,
    },
  },
  mcp: {
    source: 'tools/mcp/use-operation.ts',
    arrange: ({ asked, answered }) =>
      saying(answered, rpc('/mcp', 'tools/call', { name: 'shop_find', arguments: { asked } })),
    except: HAS_NO_REGION,
  },
  'mcp list': {
    source: 'tools/mcp/list-operation.ts',
    arrange: ({ answered }) => saying(answered, rpc('/mcp', 'tools/list')),
    except: {
      ...HAS_NO_REGION,
      ...SAYS_NOTHING,
      ...IS_FREE,
      'a rate limit': ['served', 'a limit on tools counts their calls'],
      'a guardrail that blocks the answer': ['left out', 'one bad tool must not hide the others'],
    },
  },
  'agent over HTTP': {
    source: 'tools/agents/operation.ts',
    arrange: ({ asked, answered }) => saying(answered, post('/agents/helper/ask', { asked })),
    except: HAS_NO_REGION,
  },
  'agent on AgentCore': {
    source: 'tools/agents/operation.ts',
    arrange: ({ asked }) => post('/agents/hosted', { asked }),
    except: {
      'a guardrail that blocks the answer': ['served', 'the simulated runtime only echoes its request'],
      'a guardrail that masks the answer': ['served', 'the simulated runtime only echoes its request'],
    },
  },
  'agent over A2A': {
    source: 'tools/agents/operation.ts',
    arrange: ({ asked, answered }) =>
      saying(answered, rpc('/agents/peer', 'message/send', { message: a2aMessage('user', asked) })),
    except: HAS_NO_REGION,
  },
};

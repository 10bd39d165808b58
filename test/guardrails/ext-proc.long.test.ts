import { afterAll, beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import definitions from '../../lambdas/core/infra/hooks/ext-proc/definitions.json' with { type: 'json' };
import { startBackend } from '../a2a/support.ts';
import { usedDefinitions } from '../support/envoy-definitions.ts';
import { type Heard, passOn, setting, startExtProc } from '../support/ext-proc-server.ts';
import { PATHS } from '../support/formats.ts';
import { startGateway } from '../support/gateway.ts';
import { rpc } from '../tools/client.ts';
import { said, serveScripted } from '../tools/servers.ts';
import { bodyFor, modelCalls, say, send, teamsFor } from './support.ts';

const processor = await startExtProc();
const agent = await startBackend((response, { path }) =>
  path === '/events'
    ? response.writeHead(200, { 'content-type': 'text/event-stream' }).end('data: ripe\n\ndata: pears\n\n')
    : response.writeHead(200, { 'content-type': 'application/json', etag: '"1"' }).end('{"say":"ripe pears"}'),
);
const target = await serveScripted(() => ({
  result: { ...said('ripe pears'), structuredContent: { n: 1 }, tools: [] },
}));

const hook = (fields = {}) => ({ type: 'ext_proc', url: processor.url, timeout_ms: 30_000, ...fields });
const profile = (fields = {}, more = {}) => ({
  mode: 'enforce',
  processors: [hook({ phase: 'both', ...fields })],
  ...more,
});
const MODES = ['buffered', 'full_duplex'];
const inMode = (mode: string) => ({ request_body: mode, response_body: mode });
const { guardrails, teams } = teamsFor(
  {
    ...Object.fromEntries(
      MODES.flatMap((mode) => [
        [mode, profile(inMode(mode))],
        ...['request', 'response'].map((phase) => [
          `${mode}-${phase}`,
          profile({ ...inMode(mode), phase, timeout_ms: 60 }),
        ]),
      ]),
    ),
    none: profile({ ...inMode('none'), request_headers: ['X-Ticket'], secret: { env: 'KEY' } }),
    open: profile({ ...inMode('full_duplex'), fail_open: true }),
    scanned: profile(inMode('full_duplex'), { rules: [{ name: 'roots', words: ['turnip'] }] }),
    watched: profile({}, { mode: 'shadow' }),
    chosen: profile({ when: 'llm.model == "nova-pro" || request.headers["x-risk"] == "high"' }),
    chained: {
      mode: 'enforce',
      processors: [hook({ phase: 'response', ...inMode('full_duplex') }), hook({ name: 'next', phase: 'response' })],
    },
  },
  { allowed_models: ['nova-*', 'claude-haiku-4-5'] },
);
const allow = ['true'];
const gw = await startGateway({
  variables: { KEY: 'token-for-tests' },
  config: {
    guardrails,
    teams: { ...teams, bare: {} },
    settings: { suspend_after: { violations: 1000, window_minutes: 1 } },
    agents: { plain: { url: agent.url, protocol: 'http', allow }, a2a: { url: agent.url, allow } },
    mcp: {
      allow,
      list_timeout_seconds: 120,
      targets: {
        a: { url: target.url, require: ['!has(mcp.tool) || !has(mcp.tool.arguments.all)'] },
        own: { url: `${target.url}/own`, headers: { 'x-team': 'caller.team' } },
      },
      processors: [
        hook({ targets: ['own'], methods: { '*': 'both' }, when: '!has(mcp.tool) || mcp.tool.name != "skip"' }),
      ],
    },
  },
});
afterAll(() => Promise.all([gw, processor, agent, target].map((each) => each.close())));
beforeEach(() => {
  processor.reset();
  gw.simulator.reset();
  agent.received.length = 0;
  target.requests.length = 0;
});

const at = (part: string, act: (heard: Heard) => unknown) => {
  processor.handle = (heard) => (heard.part === part ? act(heard) : passOn(heard));
};
const rewriting = (from: string, to: string) => (heard: Heard) =>
  heard.answer({ bodyMutation: heard.bodyMutation(heard.body.replaceAll(from, to)) });
const parts = () => [...new Set(processor.heard.map(({ part }) => part))];
const PARTS = ['requestHeaders', 'requestBody', 'responseHeaders', 'responseBody'];

function askModel(team: string, stream: boolean) {
  gw.simulator.script({ reply: { text: ['ripe ', 'pears'] } });
  return gw.post(PATHS.chat, bodyFor('chat', 'apples', { stream }), { team });
}
const askTool = (team: string) =>
  gw.post(
    '/mcp',
    { jsonrpc: '2.0', id: 1, method: 'tools/call', params: { name: 'a_x', arguments: { q: 'apples' } } },
    { team },
  );

/** How to make each kind of call, and what its far end got. */
const CALLS: [string, (team: string) => Promise<Response>, () => any][] = [
  ['a model call', (team) => askModel(team, false), () => modelCalls(gw)[0]],
  ["a model's stream", (team) => askModel(team, true), () => modelCalls(gw)[0]],
  ['a tool call', askTool, () => target.sent('tools/call')[0]],
  ['an agent call', (team) => gw.post('/agents/plain', { q: 'apples' }, { team }), () => agent.last()],
  ["an agent's stream", (team) => gw.post('/agents/plain/events', { q: 'apples' }, { team }), () => agent.last()],
];

describe.each(CALLS)('on %s', (kind, ask, received) => {
  const receivedText = () =>
    Buffer.isBuffer(received().body) ? String(received().body) : JSON.stringify(received().body);

  test.each(MODES)('in %s, a processor passes all four parts, on one stream', async (mode) => {
    const response = await ask(mode);
    expect(await response.text()).toMatch(/ripe.*pears/s);
    expect(parts()).toEqual(PARTS);
    expect(new Set(processor.heard.map(({ stream }) => stream)).size).toBe(1);
    const row = (await gw.auditRows()).find((one) => one.request_id === response.headers.get('x-request-id'));
    expect(row).toMatchObject({ status: 'ok', guardrail_result: 'passed' });
    await vi.waitFor(() => expect(processor.heard[0]!.call.readableEnded).toBe(true), 20_000);
  });

  test.each(MODES)('in %s, it changes all four', async (mode) => {
    processor.handle = (heard) => {
      if (heard.part.endsWith('Headers')) return heard.answer({ headerMutation: setting({ 'x-seen': heard.part }) });
      return heard.part === 'requestBody' ? rewriting('apples', 'plums')(heard) : rewriting('pears', 'figs')(heard);
    };
    const response = await ask(mode);
    const text = await response.text();
    expect([text.includes('figs'), text.includes('pears')]).toEqual([true, false]);
    expect([receivedText().includes('plums'), receivedText().includes('apples')]).toEqual([true, false]);
    expect(received().headers['x-seen']).toBe('requestHeaders');
    if (kind !== 'a tool call') expect(response.headers.get('x-seen')).toBe('responseHeaders');
  });

  const cases = MODES.flatMap((mode) => PARTS.map((part) => [mode, part]));

  test.each(cases)('in %s, it refuses at %s', async (mode, part) => {
    at(part, (heard) => heard.refuse(451, 'Not in season.'));
    const response = await ask(mode);
    const text = await response.text();
    expect(text).toContain('Not in season.');
    expect(text).not.toMatch(/ripe|pears/);
    expect(received() !== undefined).toBe(part.startsWith('response'));
    const hasBegun =
      kind === 'a tool call' ||
      (kind === "a model's stream" && part.startsWith('response')) ||
      (kind === "an agent's stream" && part === 'responseBody');
    expect(response.status).toBe(hasBegun ? 200 : 451);
  });

  test.each(cases)('in %s, it hangs at %s, and the call fails closed', async (mode, part) => {
    const phase = part.startsWith('request') ? 'request' : 'response';
    processor.handle = (heard) => PARTS.indexOf(heard.part) < PARTS.indexOf(part) && passOn(heard);
    const text = await (await ask(`${mode}-${phase}`)).text();
    expect(text).toMatch(/its processor \\"ext_proc\\" failed/);
    expect(text).not.toMatch(/ripe|pears/);
    expect(received() !== undefined).toBe(phase === 'response');
  });

  test('a processor that ends its stream is passed over, and so is one that fails open', async () => {
    at('requestHeaders', ({ call }) => call.end());
    expect(await (await ask('buffered')).text()).toMatch(/ripe.*pears/s);
    expect(parts()).toEqual(['requestHeaders']);
    at('responseBody', ({ call, isLast }) => isLast && call.emit('error', { code: 13 }));
    expect(await (await ask('open')).text()).toMatch(/ripe.*pears/s);
  });
});

test("the gateway's messages are Envoy's", () => {
  expect(definitions).toEqual(usedDefinitions());
});

test("it is told who calls, and is shown the caller's headers without the credential", async () => {
  const { row } = await say(gw, 'buffered', 'Hello', {}, { 'x-ticket': 'T-1', cookie: 'a=b' });
  const [headers, body] = processor.heard;
  expect(headers!.headers).toMatchObject({
    ':method': 'POST',
    ':path': PATHS.chat,
    'x-ticket': 'T-1',
    'x-request-id': row.request_id,
  });
  expect(Object.keys(headers!.headers).filter((name) => /authorization|cookie|length/.test(name))).toEqual([]);
  expect(
    headers!.message.metadataContext.filterMetadata.gatehouse.fields.caller.structValue.fields.team.stringValue,
  ).toBe('buffered');
  expect(JSON.parse(body!.body)).toMatchObject({ model: 'nova-lite', messages: [{ parts: [{ text: 'Hello' }] }] });
});

test('with the body mode none, it gets only the chosen headers, under its own token', async () => {
  const { text } = await say(gw, 'none', 'Hello', { stream: true }, { 'x-ticket': 'T-1', 'x-other': '1' });
  expect(text).toContain('Hello');
  expect(parts()).toEqual(['requestHeaders', 'responseHeaders']);
  expect(processor.heard[0]).toMatchObject({ token: 'Bearer token-for-tests', headers: { 'x-ticket': 'T-1' } });
  expect(processor.heard[0]!.headers).not.toHaveProperty('x-other');
});

test('the admin API cannot have a secret sent anywhere that the file does not', async () => {
  const create = async (fields: object) =>
    (await gw.admin('POST', '/guardrails', { id: 'made', ...profile(fields) })).json();
  for (const fields of [{ secret: { env: 'PATH' } }, { secret: { env: 'KEY' }, url: agent.url }]) {
    expect((await create(fields)).error.message).toContain('processors[0].secret: can be sent only');
  }
  expect(await create({ secret: { env: 'KEY' } })).toMatchObject({ id: 'made' });
});

test('it cannot change who calls, or what the gateway says', async () => {
  const forged = {
    authorization: 'Bearer forged',
    'x-gateway-use-case': 'forged',
    'x-amzn-bedrock-service-tier': 'forged',
    'anthropic-beta': 'forged',
    ':path': '/forged',
    'x-gateway-model': 'forged',
    'set-cookie': 'forged',
    'x-team': 'kept',
  };
  processor.handle = (heard) => heard.answer({ headerMutation: setting(forged) });
  const { status, headers, row } = await say(gw, 'none', 'Hello');
  expect([status, row.team, row.use_case, headers.get('x-team')]).toEqual([200, 'none', null, 'kept']);
  expect(JSON.stringify([modelCalls(gw)[0]!.headers, [...headers]])).not.toContain('forged');
  await rpc(gw, 'tools/call', { name: 'own_x' }, { team: 'bare' });
  expect(target.sent('tools/call')[0]!.headers['x-team']).toBe('bare');
});

test('what it writes meets policy again', async () => {
  at('requestBody', rewriting('nova-lite', 'claude-sonnet-4-5'));
  expect((await say(gw, 'buffered', 'Hello')).error.code).toBe('model_not_allowed');
  at('requestBody', rewriting('Hello', 'turnip'));
  expect((await say(gw, 'scanned', 'Hello')).error.code).toBe('guardrail_blocked');
  at('requestBody', rewriting('"q"', '"all"'));
  expect(await (await askTool('buffered')).text()).toContain('no rule allows its arguments');
  expect([modelCalls(gw), target.sent('tools/call')]).toEqual([[], []]);
  at('responseBody', rewriting('pears', 'turnip'));
  expect(await (await askModel('scanned', true)).text()).toMatch(/^(?!.*turnip).*guardrail_blocked/s);
});

test.each<[string, (heard: Heard) => unknown]>([
  ['a body that is not JSON', rewriting('{', '')],
  ['a body with no model', rewriting('"model":"nova-lite",', '')],
  ['a body with a field of its own', rewriting('"model"', '"team":"other","model"')],
  ['no body', (heard) => heard.answer({ bodyMutation: { clearBody: true } })],
  ['the answer to another part', (heard) => heard.answer({}, 'responseBody')],
  ['a body in the wrong mode', (heard) => heard.answer({ bodyMutation: { streamedResponse: { endOfStream: true } } })],
  ['a header with a line break', (heard) => heard.answer({ headerMutation: setting({ 'x-a': 'b\r\nx-c: d' }) })],
  ['a gRPC error', ({ call }) => call.emit('error', { code: 13, details: 'Hello' })],
])('%s fails the call', async (_what, act) => {
  at('requestBody', act);
  const { status, error } = await say(gw, 'buffered', 'Hello');
  expect([status, error.code, modelCalls(gw)]).toEqual([503, 'guardrail_unavailable', []]);
});

test('a field or a header that it leaves out is gone', async () => {
  at('responseBody', rewriting(',"structuredContent":{"n":1}', ''));
  expect((await rpc(gw, 'tools/call', { name: 'own_x' }, { team: 'bare' })).result).not.toHaveProperty(
    'structuredContent',
  );
  processor.handle = (heard) => heard.answer({ headerMutation: { removeHeaders: ['X-Correlation-Id', 'etag'] } });
  const response = await gw.post('/agents/plain', {}, { team: 'none', headers: { 'x-correlation-id': 'c' } });
  expect([agent.last().headers['x-correlation-id'], response.headers.get('etag')]).toEqual([undefined, null]);
});

test('an answer to the headers can replace the body, which is then not sent', async () => {
  const body = Buffer.from('{"parts":[{"type":"text","text":"Closed."}]}');
  at('responseHeaders', (heard) => heard.answer({ status: 'CONTINUE_AND_REPLACE', bodyMutation: { body } }));
  for (const stream of [false, true]) expect((await say(gw, 'buffered', 'Hello', { stream })).text).toBe('Closed.');
  expect(parts()).not.toContain('responseBody');
});

test('a refusal brings its status and headers, or its own JSON-RPC error', async () => {
  at('requestHeaders', (heard) => heard.refuse(429, '{"error":{"message":"Slow down."}}', { 'retry-after': '7' }));
  const { status, headers, error, row } = await say(gw, 'buffered', 'Hello');
  expect([status, headers.get('retry-after'), error.message.slice(-10)]).toEqual([429, '7', 'Slow down.']);
  expect(JSON.stringify(row)).not.toContain('Slow down');
  for (const [name, team] of [
    ['own_x', 'bare'],
    ['a_x', 'buffered'],
  ]) {
    expect((await rpc(gw, 'tools/call', { name }, { team })).error.code).toBe(-32003);
  }
  const own = { code: -31000, message: 'Ask Finance.', data: { form: 'F-1' } };
  at('requestHeaders', (heard) => heard.refuse(403, JSON.stringify({ error: own })));
  expect((await rpc(gw, 'tools/call', { name: 'own_x' }, { team: 'bare' })).error).toEqual(own);
  const message = { jsonrpc: '2.0', id: 5, method: 'SendMessage', params: { message: { messageId: 'm', parts: [] } } };
  const response = await gw.post('/agents/a2a/', message, { team: 'buffered' });
  expect([response.status, await response.json()]).toMatchObject([200, { jsonrpc: '2.0', id: 5, error: own }]);
});

test('a condition chooses the calls, and one that cannot be decided counts as met', async () => {
  const isCalled = async (calling: () => Promise<unknown>) => {
    processor.reset();
    await calling();
    return processor.heard.length > 0;
  };
  expect(await isCalled(() => say(gw, 'chosen', 'Hi', {}, { 'x-risk': 'low' }))).toBe(false);
  expect(await isCalled(() => say(gw, 'chosen', 'Hi', { model: 'nova-pro' }, { 'x-risk': 'low' }))).toBe(true);
  expect(await isCalled(() => say(gw, 'chosen', 'Hi'))).toBe(true);
  expect(await isCalled(() => rpc(gw, 'tools/call', { name: 'own_skip' }, { team: 'bare' }))).toBe(false);
});

test('in shadow, nothing that it says is done', async () => {
  processor.handle = (heard) =>
    heard.part.endsWith('Body')
      ? heard.refuse(403, 'No.')
      : heard.answer({ headerMutation: setting({ 'x-seen': '1' }) });
  const { text, headers, row } = await say(gw, 'watched', 'Hello');
  expect(text).toContain('Hello');
  expect([headers.get('x-seen'), modelCalls(gw)[0]!.headers['x-seen'], row.guardrail_result]).toEqual([
    null,
    undefined,
    'flagged',
  ]);
});

test('a header for one target of a list does not reach the others', async () => {
  at('requestHeaders', (heard) => heard.answer({ headerMutation: setting({ 'x-pass': 'own' }) }));
  await rpc(gw, 'tools/list', {}, { team: 'bare' });
  const sent = target.sent('tools/list').map(({ url, headers }) => [url.endsWith('/own'), headers['x-pass']]);
  expect(sent.sort()).toEqual([
    [false, undefined],
    [true, 'own'],
  ]);
});

describe('a stream in full duplex', () => {
  test('reaches the client while its source is still sending', async () => {
    const seen = Promise.withResolvers<void>();
    agent.once(async (response) => {
      response.writeHead(200, { 'content-type': 'text/event-stream' }).write('data: First.\n\n');
      await seen.promise;
      response.end('data: Second.\n\n');
    });
    let text = '';
    for await (const chunk of (await gw.post('/agents/plain', {}, { team: 'full_duplex' })).body!) {
      text += Buffer.from(chunk);
      if (text.includes('First.')) seen.resolve();
    }
    expect(text).toBe('data: First.\n\ndata: Second.\n\n');
  });

  test("goes out before the processor has sent all of a model's reply back", async () => {
    let rest: Heard | undefined;
    at('responseBody', (heard) => {
      if (heard.isLast) rest = heard;
      else passOn(heard);
    });
    let text = '';
    for await (const chunk of (await askModel('full_duplex', true)).body!) {
      text += Buffer.from(chunk);
      if (!text.includes('pears') || text.includes('[DONE]')) continue;
      passOn(await vi.waitUntil(() => rest, 20_000));
    }
    expect(text).toMatch(/pears.*\[DONE\]/s);
  });

  test('may be read whole before the headers are answered, and sent back cut anywhere', async () => {
    let body = '';
    processor.handle = (heard) => {
      body += heard.body;
      if (!heard.isLast) return;
      heard.answer({ headerMutation: setting({ 'x-late': '1' }) }, heard.part.replace('Body', 'Headers'));
      for (const byte of Buffer.from(body))
        heard.answer({ bodyMutation: { streamedResponse: { body: Buffer.of(byte) } } });
      heard.answer({ bodyMutation: heard.bodyMutation('') });
      body = '';
    };
    const { text, headers, row } = await say(gw, 'full_duplex', 'Größe 🍐', { stream: true });
    expect([text, headers.get('x-late'), row.guardrail_result]).toEqual([
      expect.stringMatching(/You said: Größe 🍐$/),
      '1',
      'passed',
    ]);
  });

  test.each(['full_duplex', 'buffered', 'chained'])(
    'keeps reasoning, its signature and each tool call, in %s',
    async (team) => {
      const blocksFor = async (asking: string) => {
        const toolCalls = ['one', 'two'].map((id) => ({ id, name: 'shelf', input: { id } }));
        gw.simulator.script({
          eventDelayMs: 1,
          reply: { reasoning: ['Let me ', 'see.'], text: ['A', 'B'], toolCalls },
        });
        const fields = {
          model: 'claude-haiku-4-5',
          stream: true,
          thinking: { type: 'enabled', budget_tokens: 1024 },
          tools: [{ name: 'shelf', input_schema: { type: 'object' } }],
        };
        const { events } = await send(gw, PATHS.messages, bodyFor('messages', 'Hello', fields), { team: asking });
        const blocks: string[] = [];
        for (const { index, content_block, delta } of events.filter(({ index }) => index !== undefined)) {
          const { type: _type, ...content } = delta ?? {};
          blocks[index] = content_block
            ? `${content_block.type} ${content_block.id ?? ''}:`
            : blocks[index] + Object.values(content).join('');
        }
        return blocks;
      };
      const expected = await blocksFor('bare');
      expect(expected).toHaveLength(4);
      expect(await blocksFor(team)).toEqual(expected);
    },
  );

  test('is charged in full when it is refused part of the way', async () => {
    at('responseBody', (heard) => heard.refuse(403, 'No.'));
    gw.simulator.script({
      eventDelayMs: 5,
      reply: { text: ['a', 'b', 'c', 'd'], usage: { inputTokens: 10, outputTokens: 77 } },
    });
    const { row, error } = await say(gw, 'full_duplex', 'Hello', { stream: true });
    expect([error.code, row.completion_tokens]).toEqual(['guardrail_blocked', 77]);
  });

  test('does not fail open once some of it has been sent back', async () => {
    at('responseBody', (heard) => (heard.isLast ? heard.call.end() : rewriting('pears', 'figs')(heard)));
    expect(await (await askModel('open', true)).text()).toMatch(/^(?!.*pears).*figs.*guardrail_unavailable/s);
  });

  test.each(MODES)("passes on the provider's own failure as that, in %s", async (mode) => {
    gw.simulator.script({ reply: { text: ['a', 'b', 'c'] }, exception: { afterEvents: 3, status: 500 } });
    const { error, row } = await say(gw, mode, 'Hello', { stream: true });
    expect([error.code, row.guardrail_result]).toEqual(['provider_error', 'passed']);
  });

  test('is empty if the processor sends nothing back', async () => {
    at('responseBody', (heard) => heard.isLast && heard.answer({ bodyMutation: heard.bodyMutation('') }));
    const { text, error, row } = await say(gw, 'full_duplex', 'Hello', { stream: true });
    expect([text, error, row.guardrail_result]).toEqual(['', undefined, 'masked']);
  });
});

test('calls at the same time keep their own streams, and a server that comes back is used again at once', async () => {
  const texts = Array.from({ length: 12 }, (_, n) => `Basket ${n} of ${'pears '.repeat(n * 2000)}`);
  const echoed = await Promise.all(
    texts.map(async (text) => {
      agent.once((response, { body }) => response.writeHead(200, { 'content-type': 'application/json' }).end(body));
      return (await (await gw.post('/agents/plain', { text }, { team: 'full_duplex' })).json()).text;
    }),
  );
  expect(echoed).toEqual(texts);

  processor.close();
  expect((await say(gw, 'buffered', 'Hello')).status).toBe(503);
  const restarted = await startExtProc(undefined, processor.port);
  onTestFinished(restarted.close);
  expect((await say(gw, 'buffered', 'Hello')).status).toBe(200);
});

import { afterAll, beforeEach, expect, test } from 'vitest';
import { startGateway } from '../support/gateway.ts';
import { rowOf } from '../support/rows.ts';
import { rpc } from './client.ts';
import { event, said, sendJson, serveHttp, serveScripted, startEvents, tool } from './servers.ts';

let answers: Record<string, object> = {};
let outcome: object;
const hooks = await serveHttp(({ url, body }, response) =>
  sendJson(response, answers[`${url.slice(1)} ${body.phase}`] ?? { action: 'pass' }),
);
const target = await serveScripted(({ id, params }, response) => {
  const { progressToken } = params?._meta ?? {};
  if (!progressToken) return outcome;
  startEvents(response).write(
    event({ method: 'notifications/progress', params: { progressToken, progress: 1, message: 'at AB-1234' } }),
  );
  response.end(
    event({ method: 'notifications/message', params: { level: 'info', data: 'saw AB-1234' } }) +
      event({ id, ...outcome }),
  );
});

const processor = (name: string, methods: object, more = {}) => ({
  name,
  url: `${hooks.url}/${name}`,
  secret: { env: 'KEY' },
  methods,
  targets: ['a'],
  timeout_ms: 30_000,
  ...more,
});
const rules = [
  { name: 'account', pattern: 'AB-\\d{4}', action: 'mask' },
  { name: 'plan', words: ['nightfall'] },
];
const gw = await startGateway({
  variables: { KEY: 'signing key' },
  config: {
    settings: { suspend_after: { violations: 1, window_minutes: 5 } },
    teams: { search: { tier: 'enterprise' }, guarded: { guardrail: 'strict' } },
    use_cases: { bot: { team: 'search' } },
    guardrails: { strict: { mode: 'enforce', rules, refuse_unscannable: true }, watching: { mode: 'shadow', rules } },
    mcp: {
      list_timeout_seconds: 120,
      allow: ['!has(mcp.tool) || mcp.tool.name != "drop"'],
      targets: {
        a: {
          url: target.url,
          require: ['!has(mcp.tool) || !has(mcp.tool.arguments.all)'],
          headers: { 'x-for': 'mcp.?tool.?arguments.?name.orValue("nobody")' },
        },
        strict: { url: target.url, guardrail: 'strict' },
        watched: { url: target.url, guardrail: 'watching' },
      },
      processors: [
        processor('first', { 'tools/call': 'both', 'tools/*': 'off', '*/list': 'response', '*': 'request' }),
        processor('second', { 'tools/*': 'both' }, { request_headers: ['X-Ticket', 'x-absent'] }),
        processor('optional', { 'resources/read': 'request' }, { fail_open: true }),
      ],
    },
  },
});
afterAll(() => Promise.all([gw, hooks, target].map((each) => each.close())));
beforeEach(() => {
  answers = {};
  outcome = {
    result: { ...said('done'), tools: [tool('work'), tool('drop')], prompts: [], messages: [], contents: [] },
  };
  hooks.requests.length = 0;
  target.requests.length = 0;
});

const call = (name: string, given = {}) => rpc(gw, 'tools/call', { name, arguments: given });
const called = () => hooks.requests.map(({ url, body }) => `${url.slice(1)} ${body.phase}`);
async function streamOf(name: string) {
  const message = { jsonrpc: '2.0', id: 1, method: 'tools/call', params: { name, _meta: { progressToken: 1 } } };
  return (await gw.post('/mcp', message, { headers: { accept: 'text/event-stream' } })).text();
}

test.each([
  ['tools/call', { name: 'a_work' }, ['first request', 'second request', 'first response', 'second response']],
  ['tools/list', {}, ['second request', 'second response']],
  ['prompts/list', {}, ['first response']],
  ['prompts/get', { name: 'a_p' }, ['first request']],
  ['tools/call', { name: 'watched_work' }, []],
])('for %s %j the most specific pattern decides', async (method, params, expected) => {
  expect((await rpc(gw, method, params)).error).toBeUndefined();
  expect(called()).toEqual(expected);
});

test('each processor sees unprefixed names and what the one before it left', async () => {
  answers['first request'] = { action: 'mutate', payload: { arguments: { n: 2 } } };
  answers['first response'] = { action: 'mutate', payload: { ...said('edited'), tools: null } };
  const reply = await call('a_work', { n: 1 });
  expect(hooks.requests[1]!.body).toMatchObject({
    kind: 'mcp',
    method: 'tools/call',
    target: 'a',
    caller: { team: 'search' },
    payload: { name: 'work', arguments: { n: 2 } },
  });
  expect(hooks.requests[1]!.headers['webhook-signature']).toMatch(/^v1,/);
  expect(target.sent('tools/call')[0]!.body.params).toEqual({ name: 'work', arguments: { n: 2 } });
  expect([reply.result.content[0].text, reply.result.tools]).toEqual(['edited', undefined]);
  expect((await rowOf(gw, reply)).detail.mutated_by).toEqual(['first']);
});

test.each([
  [{ action: 'deny', message: 'Not today' }, -32001, 'Not today'],
  [{ action: 'deny', reason: 'exhausted' }, -32003, '"first" denied'],
  [{ action: 'unheard of' }, -32603, '"first" failed'],
  [{ action: 'mutate', payload: { name: 'drop' } }, -32603, '"first" failed'],
  [{ action: 'mutate', payload: { arguments: 'text' } }, -32603, '"first" failed'],
])('the answer %j ends the chain with %i', async (answer, code, words) => {
  answers['first request'] = answer;
  expect((await call('a_work')).error).toMatchObject({ code, message: expect.stringContaining(words) });
  expect([called(), target.requests]).toEqual([['first request'], []]);
});

test('the rules and the headers go by the arguments that a processor leaves', async () => {
  answers['second request'] = { action: 'mutate', payload: { arguments: { all: true } } };
  const { error } = await call('a_work', { name: 'before' });
  expect([error.code, error.message, target.requests]).toEqual([-32001, expect.stringContaining('a processor'), []]);
  answers['second request'] = { action: 'mutate', payload: { arguments: { name: 'after' } } };
  await call('a_work', { name: 'before' });
  expect(target.sent('tools/call')[0]!.headers['x-for']).toBe('after');
});

test('an integer that would be rounded is refused by name', async () => {
  const { error } = await call('a_work', { ids: [1, 2 ** 60] });
  expect(error).toMatchObject({ code: -32602, message: expect.stringContaining('params.arguments.ids.1') });
  expect((await call('a_work', { id: 2 ** 53 - 1, moles: 6.02e23 })).error).toBeUndefined();
});

test('a processor that fails open is passed over and recorded', async () => {
  answers['optional request'] = { action: 'unheard of' };
  expect(await rowOf(gw, await rpc(gw, 'resources/read', { uri: 'a+x:y' }))).toMatchObject({
    status: 'ok',
    detail: { failed_open: ['optional'] },
  });
});

test('a processor edits a list, and can neither see nor add what the rules deny', async () => {
  answers['second response'] = { action: 'mutate', payload: { tools: [tool('other'), tool('drop')] } };
  expect((await rpc(gw, 'tools/list')).result.tools.map(({ name }: any) => name)).toEqual([
    'a_other',
    'strict_work',
    'watched_work',
  ]);
  expect(hooks.requests[1]!.body.payload.tools).toEqual([tool('work')]);
});

test("neither a target's error nor its logs get past a processor of responses", async () => {
  const stream = await streamOf('a_work');
  expect([stream.includes('notifications/progress'), stream.includes('AB-1234')]).toEqual([true, false]);
  outcome = { error: { code: 1, message: 'AB-1234' } };
  answers['first response'] = { action: 'mutate', payload: { error: { code: 1, message: 'hidden' } } };
  expect((await call('a_work')).error).toEqual({ code: 1, message: 'hidden' });
});

test('a guardrail masks arguments and every kind of text in a result', async () => {
  const blob = Buffer.from('AB-1234').toString('base64');
  const content = [
    ...said('for AB-1234').content,
    { type: 'resource', resource: { uri: 'x:y', mimeType: 'text/csv', blob } },
  ];
  outcome = { result: { content, structuredContent: { type: 'AB-1234' }, _meta: { note: 'AB-1234' } } };
  const reply = await call('strict_work', { deep: [{ type: 'AB-9999' }], n: 5 });
  expect(target.sent('tools/call')[0]!.body.params.arguments).toEqual({ deep: [{ type: '{account}' }], n: 5 });
  expect(JSON.stringify(reply)).not.toContain('AB-1234');
  expect(atob(reply.result.content[1].resource.blob)).toBe('{account}');
  expect((await rowOf(gw, reply)).guardrail_result).toBe('masked');

  outcome = { error: { code: 1, message: 'no AB-1234', data: { id: 'AB-1234' } } };
  expect((await streamOf('strict_work')).match(/\{account\}|AB-1234/g)).toEqual(Array(4).fill('{account}'));
});

test('a guardrail blocks arguments before the target, and a result or an image before the client', async () => {
  const blocked = await call('strict_work', { text: 'Nightfall' });
  expect([blocked.error.code, target.requests]).toEqual([-32001, []]);
  expect(await rowOf(gw, blocked)).toMatchObject({ status: 'refused', guardrail_result: 'blocked' });
  for (const result of [said('nightfall'), { content: [{ type: 'image', mimeType: 'image/png', data: 'cG5n' }] }]) {
    outcome = { result };
    expect((await call('strict_work')).error.data.code).toBe('guardrail_blocked');
  }
});

test("a team's guardrail and a pinned use case's apply at every target, and a key ends with its use case", async () => {
  await gw.admin('POST', '/use-cases', { id: 'brief', team: 'search', guardrail: 'strict' });
  const { key: token } = await (await gw.admin('POST', '/teams/search/keys', { use_case: 'brief' })).json();
  outcome = { result: said('for AB-1234') };
  const send = (caller: object) => rpc(gw, 'tools/call', { name: 'a_work', arguments: { id: 'AB-9999' } }, caller);
  for (const caller of [{ team: 'guarded' }, { token }]) {
    expect((await send(caller)).result).toEqual(said('for {account}'));
    expect(target.sent('tools/call').at(-1)!.body.params.arguments).toEqual({ id: '{account}' });
  }
  await gw.admin('DELETE', '/use-cases/brief');
  expect((await send({ token })).error.message).toContain('no longer exists');
});

test('a guardrail in shadow only records', async () => {
  outcome = { result: said('nightfall at AB-1234') };
  const reply = await call('watched_work');
  expect([reply.result, (await rowOf(gw, reply)).guardrail_result]).toEqual([said('nightfall at AB-1234'), 'flagged']);
});

test('a use case that its violations have suspended can call no tool', async () => {
  const { key: token } = await (await gw.admin('POST', '/teams/search/keys', { name: 'bot', use_case: 'bot' })).json();
  await rpc(gw, 'tools/call', { name: 'strict_work', arguments: { text: 'nightfall' } }, { token });
  await gw.idle();
  expect((await rpc(gw, 'tools/call', { name: 'a_work' }, { token })).error.code).toBe('suspended');
});

test('a processor is shown the headers that it names, and no others', async () => {
  await rpc(gw, 'tools/call', { name: 'a_work' }, { headers: { 'x-ticket': 'T-1', 'x-other': '1' } });
  expect(hooks.requests.slice(0, 2).map(({ body }) => body.headers)).toEqual([undefined, { 'x-ticket': 'T-1' }]);
});

test('a denial can be its own JSON-RPC error, and one that is not valid still denies', async () => {
  const error = { code: -31000, message: 'Ask Finance.', data: { form: 'F-1' } };
  answers['first request'] = { action: 'deny', error };
  const reply = await call('a_work');
  expect(reply.error).toEqual(error);
  expect((await rowOf(gw, reply)).detail.rpc_code).toBe(-31000);
  answers = { 'optional request': { action: 'deny', error: { code: 'no' } } };
  expect((await rpc(gw, 'resources/read', { uri: 'a+file:///x' })).error.code).toBe(-32001);
});

import { afterAll, expect, test } from 'vitest';
import { startBackend } from '../a2a/support.ts';
import { ADDRESS, POLICIES, scans, teamsFor } from '../guardrails/support.ts';
import { startGateway } from '../support/gateway.ts';
import { rowOf } from '../support/rows.ts';
import { rpc } from './client.ts';
import { said, serveScripted, tool } from './servers.ts';

const tools = [
  { ...tool('sow'), description: 'Sows leeks' },
  { ...tool('dig'), description: 'Digs up a turnip' },
  { ...tool('mail'), description: `Writes to ${ADDRESS}` },
  { ...tool('weigh'), inputSchema: { type: 'object', properties: { crop: { enum: ['turnip'] } } } },
  tool('turnip'),
  { ...tool('water'), description: 'Waters the kale' },
];
const target = await serveScripted(({ method }) => ({ result: method === 'tools/list' ? { tools } : said('done') }));
const hook = await startBackend((response) => response.end('{"action":"pass"}'));
const { guardrails, teams } = teamsFor({
  enforced: { mode: 'enforce', ...POLICIES },
  shadowed: { mode: 'shadow', ...POLICIES },
  later: { mode: 'async', ...POLICIES },
  lenient: { mode: 'enforce', ...POLICIES, skip: ['tool_definitions'] },
  reviewed: {
    mode: 'enforce',
    processors: [{ name: 'dlp', url: hook.url, secret: { env: 'KEY' }, phase: 'both', timeout_ms: 30_000 }],
  },
});
const gw = await startGateway({
  variables: { KEY: 'signing key' },
  config: {
    settings: { suspend_after: { violations: 1, window_minutes: 5 } },
    guardrails: { ...guardrails, 'no-kale': { mode: 'enforce', rules: [{ name: 'kale', words: ['kale'] }] } },
    teams,
    use_cases: { bot: { team: 'enforced' } },
    mcp: {
      list_timeout_seconds: 120,
      allow: ['true'],
      targets: { a: { url: target.url }, b: { url: target.url, guardrail: 'no-kale' } },
    },
  },
});
afterAll(() => Promise.all([gw, target, hook].map((each) => each.close())));

const list = (options: object) => rpc(gw, 'tools/list', {}, options);
const namesIn = ({ result }: any): string[] => result.tools.map(({ name }: any) => name);

test("a blocked item is left out and reported, by the team's guardrail and by its own target's", async () => {
  const { key } = await (await gw.admin('POST', '/keys', { team: 'enforced', name: 'bot', use_case: 'bot' })).json();
  const reply = await list({ token: key });
  expect(namesIn(reply)).toEqual(['a_sow', 'a_mail', 'a_water', 'b_sow', 'b_mail']);
  expect(reply.result.tools[1].description).toBe('Writes to {EMAIL}');
  const withheld = ['a_dig', 'a_weigh', 'a_?', 'b_dig', 'b_weigh', 'b_?', 'b_water'];
  expect(reply.result._meta).toEqual({ 'gatehouse/withheld': withheld });
  expect(await rowOf(gw, reply)).toMatchObject({ status: 'ok', guardrail_result: 'masked', detail: { withheld } });

  // The use case has not been suspended, and the same finding raises no second alert.
  expect(namesIn(await list({ token: key }))).toHaveLength(5);
  await gw.idle();
  expect(gw.standIns.events.filter(({ detail }: any) => detail.detail?.profile === 'enforced')).toHaveLength(1);
});

test.each([
  ['enforced', 5],
  ['shadowed', 11],
  ['later', 11],
  ['lenient', 11],
])('the team %s gets %i tools, and does not pay for the same list twice', async (team, count) => {
  await list({ team });
  await gw.idle();
  gw.simulator.reset();
  const reply = await list({ team });
  expect(namesIn(reply)).toHaveLength(count);
  expect(scans(gw)).toEqual([]);
  const { guardrails: found } = (await rowOf(gw, reply)).detail;
  expect(JSON.stringify(found).includes('word')).toBe(team !== 'lenient');
});

test("a call meets the processors of the team's profile, which cannot change what is called", async () => {
  const answer = (payload: object) =>
    hook.once((response) => response.end(JSON.stringify({ action: 'mutate', payload })));
  const call = () => rpc(gw, 'tools/call', { name: 'a_sow', arguments: { crop: 'leek' } }, { team: 'reviewed' });
  answer({ arguments: { crop: 'kale' } });
  answer(said('changed'));
  expect((await call()).result.content).toEqual(said('changed').content);
  expect(target.requests.findLast(({ body }) => body?.method === 'tools/call')!.body.params.arguments).toEqual({
    crop: 'kale',
  });
  expect(JSON.parse(hook.received[0]!.body.toString())).toMatchObject({
    api: 'mcp',
    method: 'tools/call',
    target: 'a',
    payload: { name: 'sow', arguments: { crop: 'leek' } },
  });
  answer({ name: 'dig' });
  expect((await call()).error.data.code).toBe('guardrail_unavailable');
});

test("the text in a resource's URI is screened", async () => {
  const read = (query: string) => rpc(gw, 'resources/read', { uri: `a+crops://find?q=${query}` }, { team: 'enforced' });
  expect((await read('a%20turnip')).error.data.code).toBe('guardrail_blocked');
  await read(ADDRESS);
  const { params } = target.requests.findLast(({ body }) => body?.method === 'resources/read')!.body;
  expect(params.uri).toBe('crops://find?q=%7BEMAIL%7D');
});

test('a withheld tool cannot be called by its name, until a list shows it again', async () => {
  const call = async (name: string, team = 'enforced') => (await rpc(gw, 'tools/call', { name }, { team })).error?.code;
  await Promise.all([list({ team: 'enforced' }), list({ team: 'shadowed' })]);
  target.requests.length = 0;
  expect([await call('a_dig'), await call('b_water'), await call('b_water', 'shadowed')]).toEqual([
    -32001, -32001, -32001,
  ]);
  expect(target.sent('tools/call')).toEqual([]);
  expect([await call('a_water'), await call('a_mail'), await call('a_dig', 'shadowed')]).toEqual([
    undefined,
    undefined,
    undefined,
  ]);

  tools[1] = { ...tool('dig'), description: 'Digs up leeks' };
  await list({ team: 'enforced' });
  expect([await call('a_dig'), await call('a_weigh')]).toEqual([undefined, -32001]);
});

test('the _meta of a request for a list is screened on its way to the targets', async () => {
  const listWith = (note: string) => rpc(gw, 'tools/list', { _meta: { note } }, { team: 'enforced' });
  target.requests.length = 0;
  expect((await listWith('A turnip')).error.data.code).toBe('guardrail_blocked');
  await listWith(`Ask ${ADDRESS}`);
  expect(target.sent('tools/list').map(({ body }) => body.params._meta.note)).toEqual(['Ask {EMAIL}', 'Ask {EMAIL}']);
});

import { toFile } from 'openai';
import { afterAll, beforeEach, describe, expect, it } from 'vitest';
import { ADDRESS, POLICIES } from '../guardrails/support.ts';
import { billOf, DAY, holdsOf, ledgerItems, MINUTE, nano, stoppedClock, sum, teamsNamed } from '../metering/support.ts';
import { startGateway } from '../support/gateway.ts';
import { batchable, CHAT, jsonl, line, lines, outcome, run, served, submit } from './support.ts';

const clock = stoppedClock();
const teams = {
  ...teamsNamed('search other paying waiting doubting suspended'),
  narrow: { tier: 'enterprise', allowed_models: ['bulk'] },
  poor: { tier: 'enterprise', monthly_budget_usd: 0.002 },
  slow: { tier: 'enterprise', limits: { rpm: 4 } },
  guarded: { tier: 'enterprise', guardrail: 'enforcing' },
  european: { tier: 'enterprise', allowed_regions: ['eu-*'] },
};
const gw = await startGateway({
  clock,
  config: {
    teams,
    models: { bulk: batchable(3) },
    guardrails: { enforcing: { mode: 'enforce', ...POLICIES } },
    budgets: { tokens: { scope: 'team', team: 'paying', limit_tokens: 1e9 } },
    settings: { config_cache_seconds: 0, budget_wait_seconds: 0 },
  },
});
afterAll(() => gw.close());
beforeEach(() => {
  gw.simulator.reset();
  gw.simulator.batches.minRecords = 3;
});

const sweep = () => gw.runJob({ job: 'sweep' }).then(gw.idle);
const budgetOf = async (id: string) => (await ledgerItems(gw, `budget#${id}#`))[0]!;
const halfPrice = () => sum(served(gw).map(billOf)) / 2;
const ids = (results: any[]) => results.map(({ custom_id }) => custom_id);
const textOf = ({ response }: any) => response.body.choices[0].message.content;

describe("on Bedrock's batch inference", () => {
  it('answers each line under its own id, and charges every budget the batch price once', async () => {
    gw.simulator.script({
      times: Infinity,
      reply: ({ body }: any) => ({ text: `Re: ${body.messages[0].content[0].text}` }),
    });
    const batch = await run(gw, lines(260), { team: 'paying' });
    expect(batch).toMatchObject({
      status: 'completed',
      request_counts: { total: 260, completed: 260, failed: 0 },
      gatehouse: { runs_as: 'bedrock_batch', held_usd: 0 },
    });
    expect(batch.answers.map((one: any) => [one.custom_id, textOf(one)])).toEqual(
      lines(260).map((_, at) => [`q${at}`, `Re: Question ${at}.`]),
    );
    const rows = (await gw.auditRows()).filter(({ team, model }) => team === 'paying' && model);
    expect(rows).toMatchObject([{ status: 'ok', api: 'batch', total_tokens: batch.usage.total_tokens }]);
    expect([nano(rows[0].cost_usd), nano(batch.gatehouse.cost_usd)]).toEqual([halfPrice(), halfPrice()]);
    expect(await budgetOf('paying-monthly')).toMatchObject({ used: halfPrice(), held: 0 });
    expect(await budgetOf('tokens')).toMatchObject({ used: batch.usage.total_tokens, held: 0 });
    expect(gw.simulator.batches.jobs).toMatchObject([{ made: { roleArn: expect.stringMatching(/team-paying$/) } }]);
    expect(gw.standIns.objects.list(`s3://gatehouse-content/batches/${batch.id}/`)).toEqual([]);
  });

  it.each([
    [
      'nova-2-lite',
      '/v1/messages',
      { max_tokens: 50, messages: [{ role: 'user', content: 'Hi.' }] },
      { type: 'message' },
    ],
    ['nova-lite', '/v1/responses', { input: 'Hi.' }, { object: 'response' }],
    ['claude-haiku-4-5', CHAT, { messages: [{ role: 'user', content: 'Hi.' }] }, { object: 'chat.completion' }],
  ])("takes the catalog's %s on %s", async (model, url, body, shape) => {
    const sent = lines(100).map((one) => ({ ...one, url, body: { model, ...body } }));
    const batch = await run(gw, sent, { endpoint: url });
    expect(batch).toMatchObject({ gatehouse: { runs_as: 'bedrock_batch' }, request_counts: { completed: 100 } });
    expect(batch.answers[0].response.body).toMatchObject({ model, ...shape });
  });

  it('holds the worst case for as long as the job runs', async () => {
    gw.simulator.batches.isPaused = true;
    const id = await submit(gw, lines(3), { team: 'waiting' });
    const { gatehouse, status } = await outcome(gw, id, 'waiting');
    expect([status, nano(gatehouse.held_usd) > (3 * 100 * 15_000) / 2]).toEqual(['in_progress', true]);
    clock.advance(3 * DAY);
    await sweep();
    expect(await budgetOf('waiting-monthly')).toMatchObject({ held: nano(gatehouse.held_usd) });
    gw.simulator.batches.isPaused = false;
    await sweep();
    expect((await outcome(gw, id, 'waiting')).status).toBe('completed');
    expect(await budgetOf('waiting-monthly')).toMatchObject({ used: halfPrice(), held: 0 });
  });

  it.each([
    ['cancelled', 'Stopped', (id: string) => gw.openai().batches.cancel(id)],
    ['expired', 'PartiallyCompleted', async () => Object.assign(gw.simulator.batches, { isPaused: false })],
  ])('bills the lines that ran of a job that was %s, and names the rest', async (status, ending, end) => {
    Object.assign(gw.simulator.batches, { isPaused: true, ending: { status: ending, records: 2 } });
    const id = await submit(gw, lines(4));
    await gw.idle();
    await end(id);
    await gw.idle();
    await sweep();
    const batch = await outcome(gw, id);
    expect([batch.status, ids(batch.answers), ids(batch.failures)]).toEqual([status, ['q0', 'q1'], ['q2', 'q3']]);
    expect(batch.failures[0].error.code).toBe(`batch_${status}`);
    expect(nano(batch.gatehouse.cost_usd)).toBe(halfPrice());
    expect(holdsOf(await ledgerItems(gw, 'budget#'))).toEqual([]);
  });

  it('gives a line that Bedrock failed its error, and bills only the others', async () => {
    gw.simulator.script({ fail: { status: 400, message: 'Too odd.' } });
    const batch = await run(gw, lines(3));
    expect(batch.failures).toMatchObject([{ custom_id: 'q0', response: { status_code: 400 } }]);
    expect([batch.answers.length, nano(batch.gatehouse.cost_usd)]).toEqual([2, halfPrice()]);
  });

  it('puts the hold in doubt when the job is no longer to be found', async () => {
    gw.simulator.batches.isPaused = true;
    const { id, gatehouse } = await run(gw, lines(3), { team: 'doubting' });
    gw.simulator.batches.jobs.length = 0;
    await sweep();
    expect(ids((await outcome(gw, id, 'doubting')).failures)).toEqual(['q0', 'q1', 'q2']);
    expect(await budgetOf('doubting-monthly')).toMatchObject({ held: 0, doubt: nano(gatehouse.held_usd) });
  });

  it('starts no job that the budget cannot cover', async () => {
    const batch = await run(gw, lines(3), { team: 'poor' });
    expect(batch).toMatchObject({ status: 'failed', errors: { data: [{ code: 'budget_exhausted' }] } });
    expect(gw.simulator.requests).toEqual([]);
  });

  it('waits while Bedrock has too many jobs', async () => {
    gw.simulator.script({
      operation: 'CreateModelInvocationJob',
      fail: { status: 400, type: 'ServiceQuotaExceededException' },
    });
    const { id, gatehouse } = await run(gw, lines(3));
    expect(gatehouse.waiting_for).toContain('ServiceQuotaExceeded');
    await sweep();
    expect(await outcome(gw, id)).toMatchObject({ status: 'completed', gatehouse: { runs_as: 'bedrock_batch' } });
  });

  it('screens each line and each answer', async () => {
    gw.simulator.script({ reply: { text: 'A turnip.' } });
    gw.simulator.script({ reply: { text: `Ask ${ADDRESS}.` } });
    const sent = [line(0), line(1), line(2, {}, 'A turnip?'), line(3, {}, `I am ${ADDRESS}.`)];
    const batch = await run(gw, sent, { team: 'guarded' });
    expect(batch.gatehouse.runs_as).toBe('bedrock_batch');
    expect(batch.failures.map(({ response }: any) => response.body.error.code)).toEqual(
      Array(2).fill('guardrail_blocked'),
    );
    expect(batch.answers.map(textOf)).toContain('Ask {EMAIL}.');
    const reached = JSON.stringify(served(gw).map(({ body }) => body));
    expect([reached.includes('turnip'), reached.includes(ADDRESS), reached.includes('{EMAIL}')]).toEqual([
      false,
      false,
      true,
    ]);
  });

  it('stops the job of a team that is suspended', async () => {
    gw.simulator.batches.isPaused = true;
    await run(gw, lines(3), { team: 'suspended' });
    const strict = await gw.sibling({
      config: { teams: { suspended: { suspended: true } }, models: { bulk: batchable(3) } },
    });
    for (const _turn of [1, 2]) await strict.runJob({ job: 'sweep' }).then(strict.idle);
    gw.standIns.functions.register('gatehouse-jobs', (event: any) => gw.runJob(event));
    expect(gw.simulator.batches.jobs).toMatchObject([{ status: 'Stopped' }]);
    expect(await budgetOf('suspended-monthly')).toMatchObject({ used: 0, held: 0 });
  });
});

describe('as ordinary calls', () => {
  const tools = [{ type: 'function', function: { name: 'look', parameters: { type: 'object' } } }];
  it.each([
    ['3 lines or more', lines(2)],
    ['Line 3: It has tools', [...lines(2), line(2, { tools })]],
    ['no batch price', lines(3, { model: 'gpt-5.5' })],
    ['another model', [...lines(2), line(2, { model: 'nova-lite' })]],
  ])('says why: %s', async (why, sent) => {
    const batch = await run(gw, sent);
    expect(batch).toMatchObject({
      status: 'completed',
      gatehouse: { runs_as: 'ordinary_calls', reason: expect.stringContaining(why) },
    });
    expect([ids(batch.answers), gw.simulator.batches.jobs]).toEqual([ids(sent), []]);
    const audited = (await gw.auditRows()).filter(({ detail, model }) => model && detail.includes(batch.id));
    expect(audited).toHaveLength(sent.length);
  });

  it('runs embeddings', async () => {
    const url = '/v1/embeddings';
    const batch = await run(gw, [{ custom_id: 'a', url, body: { model: 'titan-embed-text-v2', input: 'Tides.' } }], {
      endpoint: url,
    });
    expect(batch.errors).toBeNull();
    expect(batch.answers[0].response.body.data[0].embedding.length).toBeGreaterThan(100);
  });

  it.each([
    ['refuses to start', () => gw.simulator.script({ operation: 'CreateModelInvocationJob', fail: 400 })],
    ['fails', () => Object.assign(gw.simulator.batches, { minRecords: 100 })],
  ])('takes over a job that Bedrock %s', async (_how, arrange) => {
    arrange();
    const batch = await run(gw, lines(3));
    expect(batch).toMatchObject({ request_counts: { completed: 3 }, gatehouse: { runs_as: 'ordinary_calls' } });
    expect(holdsOf(await ledgerItems(gw, 'budget#'))).toEqual([]);
  });

  it('waits for the rate limit, runs no line twice, and keeps what ran when it is cancelled', async () => {
    const { id, status } = await run(gw, lines(12, { model: 'gpt-5.5' }), { team: 'slow' });
    clock.advance(2 * MINUTE);
    await sweep();
    await gw.openai('slow').batches.cancel(id);
    const batch = await outcome(gw, id, 'slow');
    expect([status, batch.status, batch.answers.length, served(gw).length]).toEqual(['in_progress', 'cancelled', 6, 6]);
    expect(ids([...batch.answers, ...batch.failures]).sort()).toEqual(ids(lines(12)).sort());
  });
});

describe('the file', () => {
  it('has each bad line named by its number before anything is spent', async () => {
    const bad = [
      line(0),
      { ...line(1), url: '/v1/embeddings' },
      line(0),
      line(3, { messages: 5 }),
      line(4, { model: 'nova-pro' }),
    ];
    const batch = await run(gw, `${jsonl(bad)}\n{"custom_id":\n`, { team: 'narrow' });
    expect(batch.status).toBe('failed');
    expect(batch.errors.data).toMatchObject([
      { line: 2, param: 'url' },
      { line: 3, message: expect.stringContaining('line 1') },
      { line: 4, param: 'messages' },
      { line: 5, code: 'model_not_allowed' },
      { line: 7, code: 'invalid_request' },
    ]);
    expect(gw.simulator.requests).toEqual([]);
  });

  const text = jsonl([line(0), line(1, {}, 'Café ☕'), line(2)]);
  it.each([
    ['a byte-order mark, CRLF and blank lines', Buffer.from(`\uFEFF${text.replaceAll('\n', '\r\n\r\n')}`)],
    ['CR, and no last line end', Buffer.from(text.trim().replaceAll('\n', '\r'))],
    ['UTF-16', Buffer.from(`\uFEFF${text}`, 'utf16le')],
  ])('reads the same with %s', async (_name, bytes) => {
    expect(ids((await run(gw, bytes)).answers)).toEqual(['q0', 'q1', 'q2']);
    expect(JSON.stringify(served(gw))).toContain('Café ☕');
  });

  it('is refused at the line that is in a legacy code page', async () => {
    const { errors } = await run(gw, Buffer.from(text, 'latin1'));
    expect(errors.data).toMatchObject([{ line: 2, message: expect.stringContaining('UTF-8') }]);
  });

  it('goes up by a presigned URL when it is too large for a request', async () => {
    const large = jsonl(lines(3)).padEnd(6 * 1024 * 1024, ' \n'.padStart(1000));
    const client = gw.openai();
    const direct = client.files.create({ file: await toFile(Buffer.from(large), 'large.jsonl'), purpose: 'batch' });
    await expect(direct).rejects.toThrow('gatehouse batches upload');
    const file = await (
      await gw.post('/v1/files', { purpose: 'batch', filename: 'large.jsonl', bytes: large.length })
    ).json();
    const create = () => client.batches.create({ input_file_id: file.id, endpoint: CHAT, completion_window: '24h' });
    await expect(create()).rejects.toThrow('upload_url');
    expect(new URL(file.upload_url).searchParams.get('X-Amz-SignedHeaders')).toBe('content-length;host');
    await fetch(file.upload_url, { method: 'PUT', body: large });
    expect((await outcome(gw, (await create()).id)).answers).toHaveLength(3);
  });

  it('is listed and deleted by its owner, and does not exist for anyone else', async () => {
    const { id, input_file_id, output_file_id } = await run(gw, lines(3), { team: 'other' });
    const [own, stranger] = [gw.openai('other'), gw.openai()];
    const prying = [
      () => stranger.batches.retrieve(id),
      () => stranger.batches.cancel(id),
      () => stranger.files.content(output_file_id),
      () => stranger.files.delete(input_file_id),
      () => stranger.batches.create({ input_file_id, endpoint: CHAT, completion_window: '24h' }),
    ];
    for (const pry of prying) await expect(pry()).rejects.toMatchObject({ status: 404 });
    expect((await own.batches.list()).data).toMatchObject([{ id }]);
    await own.files.delete(output_file_id);
    expect((await own.files.list()).data).toMatchObject([{ id: input_file_id }]);
    expect(gw.standIns.objects.list(`s3://gatehouse-content/files/${output_file_id}/`)).toEqual([]);
  });

  it("is not taken from a team whose regions leave out the gateway's", async () => {
    await expect(submit(gw, lines(3), { team: 'european' })).rejects.toMatchObject({ code: 'region_not_allowed' });
  });
});

it('gives a file as it is, with none of the white space that keeps a slow JSON reply alive', async () => {
  const text = jsonl(lines(3));
  const file = await gw
    .openai('search')
    .files.create({ file: await toFile(Buffer.from(text), 'a.jsonl'), purpose: 'batch' });
  const hasty = await gw.sibling({ config: { teams: teamsNamed('search'), settings: { reply_wait_seconds: 0.001 } } });
  gw.standIns.faults.add({ service: 's3', effect: 'delay', delayMs: 20, times: 1 });
  expect(await (await hasty.openai('search').files.content(file.id)).text()).toBe(text);
});

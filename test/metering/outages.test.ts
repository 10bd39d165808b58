import { DynamoDB } from '@aws-sdk/client-dynamodb';
import { afterEach, describe, expect, it } from 'vitest';
import { gatewayForFile } from '../support/for-file.ts';
import {
  call,
  chat,
  DAY,
  HOUSE,
  holdBack,
  holdsOf,
  ledgerItems,
  MINUTE,
  read,
  rowOf,
  stoppedClock,
  teamsNamed,
} from './support.ts';

const clock = stoppedClock();

const gw = await gatewayForFile({
  clock,
  config: {
    models: { house: HOUSE },
    teams: teamsNamed('closed open lost late deferred dead unsettled'),
    budgets: {
      'open-monthly': { scope: 'team', team: 'open', limit_usd: 5, fail_open: true },
      hourly: { scope: 'team', team: 'dead', limit_usd: 1, period: 'hourly' },
    },
  },
});
afterEach(() => {
  gw.simulator.reset();
  gw.standIns.faults.clear();
});

const sweep = () => gw.runJob({ job: 'sweep' });
const ledgerFails = (fields: object = {}) =>
  gw.standIns.faults.add({ service: 'dynamodb', body: 'gatehouse-ledger', effect: 'fail', ...fields });
const firehoseFails = () => gw.standIns.faults.add({ service: 'firehose', effect: 'fail' });
const costs = (inputTokens: number) => gw.simulator.script({ reply: { usage: { inputTokens, outputTokens: 0 } } });
const rowsOf = async (team: string) => (await gw.auditRows()).filter((row) => row.team === team);

describe('while DynamoDB is down', () => {
  it('a budget fails closed', async () => {
    ledgerFails();
    const reply = await call(gw, 'closed');
    expect([reply.status, reply.body.error.code, gw.simulator.requests]).toEqual([503, 'store_unavailable', []]);
    expect(gw.counted).toContain('StoreUnavailable');
  });

  it('a fail_open call is audited before it is made, and charged if the store is back by its end', async () => {
    const outage = ledgerFails();
    const provider = holdBack(gw, { reply: { usage: { inputTokens: 100, outputTokens: 0 } } });
    const pending = call(gw, 'open');
    await provider.reached();
    expect(gw.standIns.firehose.records.at(-1)).toMatchObject({ team: 'open', status: 'abandoned', model: 'house' });
    outage.remove();
    provider.release();
    expect(JSON.parse((await rowOf(gw, await pending)).detail).failed_open).toEqual(['open-monthly']);
    expect(await read(gw, '/budgets/open-monthly')).toMatchObject({ spent_usd: 0.0003, held_usd: 0 });
    expect(gw.counted).toContain('FailedOpen');
  });

  it('a fail_open call that cannot be audited is not made', async () => {
    ledgerFails();
    firehoseFails();
    expect([(await call(gw, 'open')).status, gw.simulator.requests]).toEqual([503, []]);
  });

  it('a settlement is handed to the jobs function', async () => {
    costs(100);
    const outage = ledgerFails({ body: 'REMOVE', times: 3 });
    await call(gw, 'unsettled');
    expect(outage.hits).toBe(3);
    expect(await read(gw, '/budgets/unsettled-monthly')).toMatchObject({ spent_usd: 0.0003, held_usd: 0 });
  });
});

describe('a write that is sent again', () => {
  it.each([1, 3])('is applied once when %i of its replies are lost', async (times) => {
    const before = (await read(gw, '/budgets/lost-monthly')).spent_usd;
    costs(100);
    ledgerFails({ operation: 'UpdateItem', effect: 'lose-reply', times });
    const reply = await call(gw, 'lost');
    expect(reply.status).toBe(times === 1 ? 200 : 503);
    expect(await read(gw, '/budgets/lost-monthly')).toMatchObject({
      spent_usd: times === 1 ? 0.0003 : before,
      held_usd: 0,
    });
  });

  it.each([
    ['that timed out', true, 12],
    ['that the gateway knows nothing of', false, 0],
  ])('is refused when a reserve %s arrives after its settle', async (_, timesOut, callsBetween) => {
    let copy: string | undefined;
    const stop = gw.standIns.faults.observe(({ operation, body }) => {
      if (operation === 'UpdateItem') copy ??= body;
    });
    if (timesOut) ledgerFails({ operation: 'UpdateItem', times: 1 });
    await call(gw, 'late');
    stop();
    for (let n = 0; n < callsBetween; n++) await call(gw, 'late');
    const before = await read(gw, '/budgets/late-monthly');
    const client = new DynamoDB(gw.platform.aws.clientOptions('DYNAMODB'));
    await expect(client.updateItem(JSON.parse(copy!))).rejects.toMatchObject({
      name: 'ConditionalCheckFailedException',
    });
    client.destroy();
    expect(await read(gw, '/budgets/late-monthly')).toEqual(before);
  });
});

describe('the sweeper', () => {
  it('sends on the audit records that Firehose did not take, once', async () => {
    const outage = firehoseFails();
    await call(gw, 'deferred');
    expect(await rowsOf('deferred')).toEqual([]);
    expect((await read(gw, '/budgets/deferred-monthly')).held_usd).toBe(0);
    expect(gw.counted).toContain('AuditDeferred');
    await expect(sweep()).rejects.toThrow();
    outage.remove();
    await sweep();
    await sweep();
    expect(await rowsOf('deferred')).toMatchObject([{ status: 'ok', model: 'house' }]);
  });

  it('puts in doubt and audits a call that was never recorded, in a period that has ended, without a scan', async () => {
    const provider = holdBack(gw);
    const pending = call(gw, 'dead');
    await provider.reached();
    const { held_usd } = await read(gw, '/budgets/hourly');
    const month = new Date(clock.now()).toISOString().slice(0, 7);
    ledgerFails();
    firehoseFails();
    provider.release();
    const { headers } = await pending;
    gw.standIns.faults.clear();

    clock.advance(10 * MINUTE);
    await sweep();
    expect(await rowsOf('dead')).toEqual([]);

    clock.advance(31 * DAY);
    const operations = new Set<string>();
    const stop = gw.standIns.faults.observe(({ operation }) => void operations.add(operation));
    await sweep();
    await sweep();
    stop();
    expect(operations).not.toContain('Scan');
    const rows = await rowsOf('dead');
    expect(rows).toMatchObject([
      {
        status: 'abandoned',
        request_id: headers['x-request-id'],
        model: 'house',
        cost_usd: 0,
        in_doubt_usd: held_usd,
        usage_estimated: true,
      },
    ]);
    expect(JSON.parse(rows[0].detail).budgets.toSorted()).toEqual(['dead-monthly', 'hourly']);
    expect(await read(gw, `/usage/dead?month=${month}`)).toMatchObject({
      current_period: { requests: 0, cost_usd: 0 },
      in_doubt_usd: held_usd,
    });
    clock.advance(60 * MINUTE);
    await sweep();
    await sweep();
    const items = await ledgerItems(gw, 'budget#');
    expect([holdsOf(items), items.filter(({ watch }) => watch)]).toEqual([[], []]);
  });

  it('leaves a hold in place while its call cannot be audited', async () => {
    firehoseFails();
    ledgerFails({ body: 'audit#', operation: 'PutItem' });
    await call(gw, 'closed', chat());
    clock.advance(20 * MINUTE);
    await expect(sweep()).rejects.toThrow();
    expect((await read(gw, '/budgets/closed-monthly')).held_usd).toBeGreaterThan(0);
  });
});

import { afterAll, beforeAll, expect, it } from 'vitest';
import { seededRandom } from '../../bench/scale/simulation.ts';
import type { Aws } from '../../lambdas/core/infra/aws.ts';
import { createStoreClient } from '../../lambdas/core/infra/store/client.ts';
import type { StoreClient } from '../../lambdas/core/infra/store/tables.ts';
import { checkBooks, spreadBudget } from '../faults/books.ts';
import { budgetsFor, pick, randomCall, scriptProviders, send, WORKLOAD } from '../faults/workload.ts';
import { startGateway, type TestGateway } from '../support/gateway.ts';
import { mortal } from '../support/mortal.ts';
import { patientStoreClient } from '../support/patience.ts';
import { HOUR, ledgerItems, stoppedClock } from './support.ts';

/** To search further: BUDGET_RUNS=100 BUDGET_SEED=2 npx vitest run test/metering/never-overspent */
const SEED = Number(process.env.BUDGET_SEED ?? 1);
const RUNS = Number(process.env.BUDGET_RUNS ?? 6);
const CALLS = 36;

type Instance = Awaited<ReturnType<TestGateway['sibling']>>;
const clock = stoppedClock();
const dead = new Set<Instance>();
const instances: Instance[] = [];
const seen = { shares: [] as number[], outcomes: new Set<string>(), late: 0 };
let gw: TestGateway;

const SHORT = { tryMs: 40, operationMs: 200, hurriedMs: 200, suspicionMs: 0 };
const LATE_MS = 400;
/** Draws the writes that are given short deadlines, and that the store applies only after them. */
let isLate = () => false;
const lateWrites = new Set<string>();
const writeId = (input: any) => JSON.stringify([input.UpdateExpression, input.ExpressionAttributeNames]);

function sometimesHasty(aws: Aws): StoreClient {
  const [patient, hasty] = [patientStoreClient(aws), createStoreClient(aws, SHORT)];
  return {
    send(command: any) {
      const isHasty = command.input.UpdateExpression && command.input.Key.pk.startsWith('budget#') && isLate();
      if (isHasty) lateWrites.add(writeId(command.input));
      return (isHasty ? hasty : patient).send(command);
    },
  };
}

beforeAll(async () => {
  const settings = { budget_wait_seconds: 0.1, config_cache_seconds: 3600, breaker: { failures: 1000 } };
  const config = { ...WORKLOAD, settings, budgets: budgetsFor(3600, 0.2) };
  gw = await startGateway({ clock, config, storeClient: patientStoreClient });
  for (let n = 0; n < 3; n++) {
    instances.push(await mortal(gw, () => dead.has(instances[n]!), { storeClient: sometimesHasty }));
  }
  gw.standIns.functions.register(gw.platform.env.require('jobsFunction'), (event: any) => gw.runJob(event));
});
afterAll(() => gw.close());

const runs = Array.from({ length: RUNS }, (_, run) => ({
  seed: SEED * 1000 + run,
  crashes: run % 2 === 1,
  spread: run % 4 >= 2,
  late: run % 8 >= 4,
}));

it.each(runs)(
  'keeps the books with seed $seed, crashes $crashes, spread $spread, late writes $late',
  async ({ seed, crashes, spread, late }) => {
    const random = seededRandom(seed);
    const calls = Array.from({ length: CALLS }, (_, n) => ({
      n,
      call: randomCall(random, seed * CALLS + n),
      via: pick(random, instances),
    }));
    const concurrency = pick(random, [4, 12, 24]);
    const boundaryAt = Math.floor(CALLS * (0.3 + 0.4 * random()));
    const { faults, firehose } = gw.standIns;
    gw.simulator.reset();
    const earlier = firehose.records.length;
    if (spread) await spreadBudget(gw, 'company');

    scriptProviders(gw.simulator, random, 0.03);
    isLate = () => late && random() < 0.15;
    const delays = faults.add({
      service: 'dynamodb',
      operation: 'UpdateItem',
      effect: 'delay',
      delayMs: LATE_MS,
      // Half of the time the SDK's next try overtakes this one.
      body(body) {
        const id = writeId(JSON.parse(body));
        return lateWrites.has(id) && (random() < 0.5 || lateWrites.delete(id));
      },
    });
    for (const [effect, share] of [
      ['twice', 0.1],
      ['lose-reply', 0.05],
      ['delay', 0.05],
      ['fail', 0.02],
    ] as const) {
      faults.add({
        service: 'dynamodb',
        effect,
        delayMs: 30,
        body: (body) => body.includes('"budget#') && random() < share,
      });
    }
    for (const effect of ['lose-reply', 'fail'] as const)
      faults.add({ service: 'firehose', effect, body: () => random() < 0.1 });
    // An instance dies between two of anyone's writes, at whatever step its own calls have reached.
    const deaths = crashes
      ? instances.slice(1).map((instance, n) => ({ instance, afterWrites: (1 + n + random()) * CALLS }))
      : [];
    let writes = 0;
    const stop = faults.observe(({ operation }) => {
      if (operation === 'UpdateItem') writes++;
      for (const { instance, afterWrites } of deaths) if (writes > afterWrites) dead.add(instance);
    });

    const queue = calls.values();
    await Promise.all(
      Array.from({ length: concurrency }, async () => {
        for (const { n, call, via } of queue) {
          if (n === boundaryAt) clock.advance(HOUR);
          expect(await send((dead.has(via) ? instances[0]! : via).url, gw.token(call.team), call)).not.toBe(500);
        }
      }),
    );
    await gw.auditRows();
    for (const { platform } of dead) await expect(ledgerItems({ platform }, 'budget#')).rejects.toThrow('Dead');
    stop();
    faults.clear();
    dead.clear();
    lateWrites.clear();
    seen.late += delays.hits;
    clock.advance(2 * HOUR);
    await gw.runJob({ job: 'sweep' });

    const rows = await gw.auditRows();
    seen.shares.push(...(await checkBooks(gw, gw.simulator.requests, rows, earlier)));
    for (const row of rows) seen.outcomes.add(row.status).add(row.error_code);
    expect([gw, ...instances].flatMap(({ counted }) => counted)).not.toContain('HoldExceeded');
  },
);

it('has been a fair test, with budgets that ran out and calls that ended in every way', () => {
  expect(seen.late, 'writes that outlasted their deadline').toBeGreaterThan(10);
  expect(Math.max(...seen.shares)).toBeGreaterThan(0.7);
  expect([...seen.outcomes]).toEqual(expect.arrayContaining(['ok', 'error', 'abandoned', 'budget_exhausted']));
});

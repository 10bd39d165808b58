import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { VARIABLES } from '../lambdas/core/infra/environment.ts';
import { newBatch } from '../lambdas/core/operations/batch/batch.ts';
import { createBatches } from '../lambdas/core/operations/batch/batches.ts';
import { partKey } from '../lambdas/core/operations/batch/files.ts';
import { startSimulator } from '../local/simulator/index.ts';
import { startStandIns } from '../local/stand-ins/index.ts';
import { functionVariables } from '../local/variables.ts';
import { barePlatform } from './bare-platform.ts';
import { lambdaHeapFlags, startChild } from './speed/children.ts';

const LINES = 50_000;
/** Makes the file nearly as large as one may be. */
const PROMPT = 'Sum up the tide tables for the harbour. '.repeat(98);
const FUNCTION_MB = 512;

const standIns = await startStandIns({ region: 'us-east-1', variables: {} });
const simulator = await startSimulator({ keepRequests: 0, objects: standIns.objects });
simulator.script({ times: Number.POSITIVE_INFINITY, reply: { text: 'High water is at noon. '.repeat(20) } });
const variables = functionVariables({}, standIns.variables, simulator.variables);
const platform = barePlatform(variables);
const batches = createBatches(platform);
// Before the file is made: a process's peak memory starts at the size of its parent.
const jobs = await startChild(join(import.meta.dirname, 'batch-function.ts'), {
  variables,
  nodeFlags: lambdaHeapFlags(FUNCTION_MB),
});

const body = { model: 'nova-micro', max_tokens: 200, messages: [{ role: 'user', content: PROMPT }] };
const file = Array.from({ length: LINES }, (_, at) => JSON.stringify({ custom_id: `q${at}`, body })).join('\n');
standIns.objects.write(`s3://${variables[VARIABLES.contentBucket]}/${partKey('file-bench', 0)}`, file);
const name = { id: 'batch_bench', owner: 'search/team', createdAtMs: Date.now() };
const caller = { team: 'search', clientId: 'bench', claims: {} };
await batches.create(
  newBatch({
    ...name,
    caller,
    headers: {},
    endpoint: '/v1/chat/completions',
    inputFileId: 'file-bench',
    metadata: null,
  }),
);

let used = { peakMb: 0, cpuSeconds: 0 };
let batch = await batches.find(name.owner, name.id);
for (let turn = 0; turn < 60 && batch?.step !== 'ended'; turn++) {
  await sleep(turn === 0 ? 0 : 5000);
  used = await jobs.ask({ job: 'batch', payload: name });
  batch = await batches.find(name.owner, name.id);
}
await jobs.stop();
await Promise.all([simulator.close(), standIns.close()]);

if (batch?.job?.used.records !== LINES || batch.counts.completed !== LINES) {
  throw new Error(`The batch did not run whole as a Bedrock job: ${JSON.stringify(batch)}`);
}
console.log('| Lines | File | Peak memory of the jobs function | Its CPU time |\n| --- | --- | --- | --- |');
console.log(
  `| ${LINES.toLocaleString('en')} | ${Math.round(file.length / 2 ** 20)} MiB | ${used.peakMb} MiB | ${used.cpuSeconds} s |`,
);

import { GatewayError } from '../../core/base/errors.ts';
import { inParallel } from '../../core/base/in-parallel.ts';
import type { JsonObject } from '../../core/base/json.ts';
import type { Call } from '../../core/contracts/call.ts';
import type { ModelReply } from '../../core/contracts/reply.ts';
import type { ModelRequest } from '../../core/contracts/request.ts';
import type { ClientFormat } from '../../core/formats/client-format.ts';
import { CLIENT_FORMATS } from '../../core/formats/client-formats.ts';
import { fromJsonLines, toJsonLines } from '../../core/formats/json-lines.ts';
import { type Batch, ENDPOINTS, resultFileId } from '../../core/operations/batch/batch.ts';
import { partKey, removeObjects } from '../../core/operations/batch/files.ts';
import { requestedModel } from '../../core/operations/model/plan.ts';
import { Pause, type Run, willPass } from './run.ts';

export interface Line {
  number: number;
  custom_id: string;
  body: JsonObject;
}

/** A line of a result file, less its ids. */
export interface Result {
  response: { status_code: number; request_id: string; body: JsonObject; adjusted?: string } | null;
  error: { code: string; message: string } | null;
}

const LINES_AT_ONCE = 8;

/** `lines`: as they were checked. `in`: as the Bedrock job reads them. `prefaces`: what was known of each beforehand. */
export function workKey({ id }: Batch, kind: 'lines' | 'in' | 'prefaces', chunk: number): string {
  return `batches/${id}/${kind}/${chunk}.jsonl`;
}

export async function readChunk({ bucket, batch }: Run): Promise<Line[]> {
  const text = await bucket.text(workKey(batch, 'lines', batch.cursor));
  if (text === undefined) throw new Error("A batch's lines are gone.");
  return fromJsonLines(text);
}

function formatOf({ endpoint }: Batch): ClientFormat {
  const api = ENDPOINTS[endpoint];
  return CLIENT_FORMATS[api === 'embeddings' ? 'chat' : api];
}

export function parseLine(
  batch: Batch,
  { adjustments, journal }: Pick<Call, 'adjustments' | 'journal'>,
  body: JsonObject,
): ModelRequest {
  const request = formatOf(batch).parseRequest(body, { kind: 'generate', headers: batch.headers, adjustments });
  journal.note(requestedModel(request));
  if (request.store) adjustments.add('store', 'dropped');
  return { ...request, stream: false, store: request.store && false };
}

export function answered(
  { id, adjustments }: Pick<Call, 'id' | 'adjustments'>,
  body: JsonObject,
  adjusted = adjustments.toString(),
): Result {
  return { response: { status_code: 200, request_id: id, body, adjusted: adjusted || undefined }, error: null };
}

export function generated(
  batch: Batch,
  call: Call,
  request: ModelRequest,
  model: string,
  reply: ModelReply,
  adjusted?: string,
): Result {
  const context = { requestId: call.id, model, createdAtMs: call.startedAtMs, request };
  return answered(call, formatOf(batch).renderReply(reply, context), adjusted);
}

/** The line's result, unless the trouble will pass, which pauses the batch. */
export function refused(batch: Batch, requestId: string, error: unknown, isPassing = willPass): Result {
  if (!(error instanceof GatewayError)) throw error;
  if (isPassing(error)) throw new Pause(error.message);
  return {
    response: { status_code: error.status, request_id: requestId, body: formatOf(batch).renderError(error) },
    error: null,
  };
}

export function neverRun({ halt }: Batch): Result {
  const message = `${halt?.message ?? 'The job ended.'} This line was not run.`;
  return { response: null, error: { code: `batch_${halt?.status ?? 'failed'}`, message } };
}

type LineWork<Outcome> = (line: Line, keep: (outcome: Outcome) => Promise<void>) => Promise<void>;

/**
 * Gives what `work` makes of each line. Where that costs money, each outcome is written down as soon as there is one,
 * so that the next process need not pay for it again. `keep` does so, and `work` may call it early.
 */
export async function mapLines<Outcome>(
  run: Run,
  lines: Line[],
  isPaid: boolean,
  work: LineWork<Outcome>,
): Promise<Outcome[]> {
  const { bucket, batch, platform } = run;
  const outcomes: Outcome[] = [];
  await inParallel([...lines.entries()], LINES_AT_ONCE, async ([index, line]) => {
    const key = outcomeKey(batch, line);
    const known = isPaid && run.isResuming ? await bucket.text(key) : undefined;
    if (known !== undefined) outcomes[index] = JSON.parse(known);
    else if (platform.clock.now() >= run.stopAtMs) throw new Pause('');
    else {
      await work(line, async (outcome) => {
        if (isPaid) await bucket.put(key, JSON.stringify(outcome));
        outcomes[index] = outcome;
      });
    }
    return true;
  });
  return outcomes;
}

const outcomeKey = ({ id, step }: Batch, { number }: Line): string => `batches/${id}/${step}/${number}`;

/** Moves the cursor on. Only then may the outcomes that were written down go. */
export async function endChunk(run: Run, paid: Line[]): Promise<void> {
  const { batch, bucket } = run;
  batch.cursor++;
  await run.save();
  await removeObjects(
    bucket,
    paid.map((line) => outcomeKey(batch, line)),
  );
}

/** Gives each line of a chunk its result, and moves on to the next chunk. */
export async function answerChunk(run: Run, lines: Line[], isPaid: boolean, work: LineWork<Result>): Promise<void> {
  await writeResults(run, lines, await mapLines(run, lines, isPaid, work));
  await endChunk(run, isPaid ? lines : []);
}

async function writeResults({ batch, bucket }: Run, lines: Line[], results: Result[]): Promise<void> {
  const rows = lines.map(({ number, custom_id }, index) => ({
    id: `${batch.id}_req_${number}`,
    custom_id,
    ...results[index],
  }));
  const { output = [], errors = [] } = Object.groupBy(rows, (row) =>
    row.response?.status_code === 200 ? 'output' : 'errors',
  );
  const texts = { output: toJsonLines(output), errors: toJsonLines(errors) };
  for (const kind of ['output', 'errors'] as const) {
    if (texts[kind] !== '') await bucket.put(partKey(resultFileId(batch, kind), batch.cursor), texts[kind]);
  }
  batch.resultBytes.output += Buffer.byteLength(texts.output);
  batch.resultBytes.errors += Buffer.byteLength(texts.errors);
  batch.counts.completed += output.length;
  batch.counts.failed += errors.length;
}

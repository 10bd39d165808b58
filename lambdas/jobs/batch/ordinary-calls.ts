import { parseEmbeddingRequest } from '../../core/formats/embeddings/parse-request.ts';
import { renderEmbeddings } from '../../core/formats/embeddings/render-reply.ts';
import { embedOperation } from '../../core/operations/embed.ts';
import { generateOperation } from '../../core/operations/generate.ts';
import { requestedModel } from '../../core/operations/model/plan.ts';
import type { BegunCall } from '../../core/pipeline/begin-call.ts';
import { governed } from '../../core/wiring/governed.ts';
import {
  answerChunk,
  answered,
  generated,
  type Line,
  neverRun,
  parseLine,
  type Result,
  readChunk,
  refused,
} from './lines.ts';
import { beginLine, goTo, type Run } from './run.ts';

/** Hands a batch over from Bedrock's batch inference, which has not been paid for any of it. */
export function fallBack(run: Run, because: string): void {
  if (!run.batch.halt) run.batch.ordinaryBecause = because;
  goTo(run, 'call');
}

async function ask(
  { batch, models, pipeline }: Run,
  call: BegunCall,
  { body }: Line,
  keep: (result: Result) => Promise<void>,
): Promise<unknown> {
  if (call.api === 'embeddings') {
    const request = parseEmbeddingRequest(body, call.adjustments);
    call.journal.note(requestedModel(request));
    return governed(pipeline.govern, embedOperation(models), call, request, ({ target, answer }) =>
      keep(answered(call, renderEmbeddings(answer, request, target.model.name))),
    );
  }
  const request = parseLine(batch, call, body);
  return governed(pipeline.govern, generateOperation(models), call, request, ({ target, answer }) => {
    if (answer.kind !== 'reply') throw new Error('A plain call was answered with a stream.');
    return keep(generated(batch, call, request, target.model.name, answer.reply));
  });
}

/** One chunk, each line a call like any other, with its own hold and its own audit row. */
export async function callChunk(run: Run): Promise<void> {
  const { batch } = run;
  if (batch.cursor === batch.chunks) return goTo(run, 'finish');
  const lines = await readChunk(run);
  const isPaid = !batch.halt || run.isResuming;
  await answerChunk(run, lines, isPaid, async (line, keep) => {
    await run.heed();
    if (batch.halt) return keep(neverRun(batch));
    const call = beginLine(run);
    await ask(run, call, line, keep).catch((error: unknown) => keep(refused(batch, call.id, error)));
  });
}

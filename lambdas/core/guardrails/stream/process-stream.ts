import { toGatewayError } from '../../base/errors.ts';
import type { EventStream, ModelReply, StreamEvent } from '../../contracts/reply.ts';
import { REPLY_PAYLOAD } from '../content/processor-payloads.ts';
import { type PieceForm, streamThroughProcessors } from '../processors.ts';
import type { NamedProfile } from '../scan/verdict.ts';
import type { Screening } from '../screening.ts';
import { joinPieces, pieceReader, pieceWriter } from './part-pieces.ts';
import { isLast, type LastEvent } from './screen-stream.ts';

const EMPTY: ModelReply = { parts: [], stopReason: 'end' };

const FORM: PieceForm<ModelReply> = {
  payload: REPLY_PAYLOAD,
  empty: EMPTY,
  join: (pieces) => ({ ...EMPTY, parts: joinPieces(pieces.flatMap(({ parts }) => parts)) }),
};

/** Gives a model's stream as the processors leave it, once they have had their say on the headers. It never throws. */
export async function processStream(
  screening: Screening,
  profiles: NamedProfile[],
  events: EventStream,
): Promise<EventStream> {
  const source = events[Symbol.asyncIterator]();
  let last: LastEvent | undefined;
  async function nextBatch(): Promise<StreamEvent[] | undefined> {
    const { done, value } = await source.next();
    if (done) return undefined;
    last ??= value.find(isLast);
    return value;
  }
  const head = (await nextBatch()) ?? [];

  async function* pieces(): AsyncGenerator<ModelReply> {
    const read = pieceReader();
    for (let batch: StreamEvent[] | undefined = head; batch; batch = await nextBatch()) {
      const parts = read(batch);
      if (parts.length > 0) yield { ...EMPTY, parts };
    }
    if (last?.type === 'error') throw last.error;
  }
  const processing = streamThroughProcessors(screening, profiles, pieces(), FORM);
  await processing.catch(() => undefined);

  async function* processed(): EventStream {
    yield head.filter(({ type }) => type === 'start');
    const write = pieceWriter();
    let callsTools = false;
    let failure: LastEvent | undefined;
    try {
      for await (const { parts } of await processing) {
        callsTools ||= parts.some(({ type }) => type === 'tool_call');
        yield write(parts);
      }
    } catch (error) {
      failure = last?.type === 'error' && last.error === error ? last : { type: 'error', error: toGatewayError(error) };
      yield [failure];
    }
    // Whatever the processors did, the stream is read to its end, where the usage to charge is.
    while (await nextBatch());
    if (failure || !last) return;
    const lostItsCalls = last.type === 'finish' && last.stopReason === 'tool_calls' && !callsTools;
    yield [...write(), last.type === 'finish' && lostItsCalls ? { ...last, stopReason: 'end' } : last];
  }
  return processed();
}

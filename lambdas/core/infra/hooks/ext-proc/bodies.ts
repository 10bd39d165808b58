import { createHash } from 'node:crypto';
import type { JsonObject } from '../../../base/json.ts';
import { MAX_BODY_BYTES } from '../../../base/json-body.ts';
import { HookError, parseAnswer, type Step } from '../protocol.ts';
import type { Exchange } from './exchange.ts';
import type { CommonResponse, Part } from './messages.ts';

const LINE_FEED = 0x0a;

export const bytesOf = (payload: JsonObject): Buffer => Buffer.from(JSON.stringify(payload));

/** A processor sends a whole body back, of which only the fields that differ are its doing. */
export function* replacing(payload: JsonObject, body: Buffer): Generator<Step> {
  if (body.equals(bytesOf(payload))) return;
  const sent = parseAnswer(body);
  const names = Object.keys({ ...payload, ...sent });
  const changed = names.filter((name) => JSON.stringify(sent[name]) !== JSON.stringify(payload[name]));
  if (changed.length > 0) yield { fields: Object.fromEntries(changed.map((name) => [name, sent[name]])) };
}

/** What an answer puts in place of a whole body, if anything. */
export function replacementIn({ bodyMutation: mutation }: CommonResponse): Buffer | undefined {
  if (mutation?.streamedResponse) throw new HookError('It answered as in full_duplex, which is not its body mode.');
  return mutation?.clearBody ? Buffer.alloc(0) : mutation?.body;
}

/** The body as the processor sends it back in full duplex. There is none if it ends the stream before it sends any. */
async function* returned(exchange: Exchange, part: Part): AsyncGenerator<{ bytes: Buffer; isLast: boolean }> {
  for (let isFirst = true; ; isFirst = false) {
    const answer = await exchange.answerTo(part);
    if (!answer && isFirst) return;
    const chunk = answer?.bodyMutation?.streamedResponse;
    if (!chunk) throw new HookError('It did not send the body back to its end, as full_duplex needs.');
    yield { bytes: chunk.body ?? Buffer.alloc(0), isLast: chunk.endOfStream ?? false };
    if (chunk.endOfStream) return;
  }
}

function refuseOverlong(length: number): void {
  if (length > 2 * MAX_BODY_BYTES) throw new HookError('What it sent is too large.');
}

export async function returnedWhole(exchange: Exchange, part: Part): Promise<Buffer | undefined> {
  const chunks: Buffer[] = [];
  let length = 0;
  for await (const { bytes } of returned(exchange, part)) {
    chunks.push(bytes);
    length += bytes.length;
    refuseOverlong(length);
  }
  return chunks.length > 0 ? Buffer.concat(chunks) : undefined;
}

/** A stream in full duplex: a line of JSON for each piece, sent as it comes whether or not the last was answered. */
export class Duplex {
  readonly #exchange: Exchange;
  readonly #part: Part;
  readonly #sent = createHash('sha256');
  #isStopped = false;

  constructor(exchange: Exchange, part: Part, pieces: AsyncIterable<JsonObject>) {
    this.#exchange = exchange;
    this.#part = part;
    this.#send(pieces).catch((error: unknown) => exchange.abort(error));
  }

  stop(): void {
    this.#isStopped = true;
  }

  /** The processor may cut the lines where it likes. */
  async *steps(): AsyncGenerator<Step> {
    const received = createHash('sha256');
    let open: Buffer = Buffer.alloc(0);
    for await (const { bytes, isLast } of returned(this.#exchange, this.#part)) {
      open = Buffer.concat([open, bytes]);
      refuseOverlong(open.length);
      const end = isLast ? open.length : open.lastIndexOf(LINE_FEED) + 1;
      const lines = open.subarray(0, end).toString().split('\n');
      open = open.subarray(end);
      const pieces = lines.filter((line) => line.trim() !== '').map((line) => parseAnswer(Buffer.from(line)));
      for (const piece of pieces) received.update(bytesOf(piece));
      if (isLast) yield { pieces, isChanged: !received.digest().equals(this.#sent.copy().digest()) };
      else if (pieces.length > 0) yield { pieces, isChanged: false };
    }
  }

  async #send(pieces: AsyncIterable<JsonObject>): Promise<void> {
    for await (const piece of pieces) {
      if (this.#isStopped) return;
      const bytes = bytesOf(piece);
      this.#sent.update(bytes);
      this.#exchange.send({ [this.#part]: { body: Buffer.concat([bytes, Buffer.of(LINE_FEED)]) } }, false);
    }
    if (!this.#isStopped) this.#exchange.send({ [this.#part]: { endOfStream: true } }, true);
  }
}

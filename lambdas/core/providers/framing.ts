import { crc32 } from 'node:zlib';
import { EventStreamCodec } from '@smithy/eventstream-codec';
import { createParser } from 'eventsource-parser';
import { parseJson } from '../base/json.ts';
import type { Frame } from '../formats/provider/event-writer.ts';
import { malformedReply, statusOfKind, UpstreamError, wordingOf } from '../formats/provider/upstream-error.ts';
import { parseObject, textOf } from '../formats/provider/wire.ts';

/** The event-stream specification's limit on a message. */
const MAX_FRAME_BYTES = 24 * 1024 * 1024;
const MIN_FRAME_BYTES = 16;
const LENGTH_BYTES = 4;
const PRELUDE_BYTES = 12;
const CHECKSUM_BYTES = 4;

/** Cuts a stream's bytes into frames. Both methods throw `UpstreamError`. */
export interface Deframer {
  push(chunk: Buffer): void;
  end(): void;
}

export type Framing = (onFrame: (frame: Frame) => void) => Deframer;

const utf8 = new TextDecoder('utf-8', { ignoreBOM: true });
const toText = (bytes: Uint8Array | string): string => (typeof bytes === 'string' ? bytes : utf8.decode(bytes));

function decodeFrame(codec: EventStreamCodec, bytes: Buffer): Frame {
  let message: ReturnType<EventStreamCodec['decode']>;
  try {
    message = codec.decode(bytes);
  } catch {
    throw malformedReply('a frame of its stream is corrupt');
  }
  const header = (name: string): string => textOf(message.headers[name]?.value);
  const data = toText(message.body);
  if (header(':message-type') === 'event') return { event: header(':event-type'), data, bytes };
  const kind = header(':exception-type') || header(':error-code');
  throw new UpstreamError(statusOfKind(kind), wordingOf(parseJson(data)) ?? (header(':error-message') || kind));
}

/** Nearly every frame has the headers of the one before it, and reading them is most of the codec's work. */
function createFrameDecoder(): (bytes: Buffer) => Frame {
  const codec = new EventStreamCodec(toText, (text) => Buffer.from(text));
  let last: { headers: string; event: Frame['event'] } | undefined;
  return (bytes) => {
    const [bodyAt, checksumAt] = [PRELUDE_BYTES + bytes.readUInt32BE(LENGTH_BYTES), bytes.length - CHECKSUM_BYTES];
    const headers = bytes.toString('latin1', PRELUDE_BYTES, Math.min(bodyAt, checksumAt));
    if (headers === last?.headers && crc32(bytes.subarray(0, checksumAt)) === bytes.readUInt32BE(checksumAt)) {
      return { event: last.event, data: bytes.toString('utf8', bodyAt, checksumAt), bytes };
    }
    const frame = decodeFrame(codec, bytes);
    last = { headers, event: frame.event };
    return frame;
  };
}

/** AWS's binary event stream, as ConverseStream sends it. */
export const eventStreamFraming: Framing = (onFrame) => {
  const decode = createFrameDecoder();
  let pending: Buffer[] = [];
  let pendingBytes = 0;
  let neededBytes = LENGTH_BYTES;
  return {
    push(chunk) {
      pending.push(chunk);
      pendingBytes += chunk.length;
      if (pendingBytes < neededBytes) return;
      const bytes = pending.length === 1 ? chunk : Buffer.concat(pending, pendingBytes);
      let offset = 0;
      while (true) {
        neededBytes = LENGTH_BYTES;
        if (bytes.length - offset < neededBytes) break;
        neededBytes = bytes.readUInt32BE(offset);
        if (neededBytes < MIN_FRAME_BYTES || neededBytes > MAX_FRAME_BYTES) {
          throw malformedReply('a frame of its stream is corrupt');
        }
        if (bytes.length - offset < neededBytes) break;
        onFrame(decode(bytes.subarray(offset, offset + neededBytes)));
        offset += neededBytes;
      }
      pendingBytes = bytes.length - offset;
      pending = pendingBytes > 0 ? [bytes.subarray(offset)] : [];
    },
    end() {
      if (pendingBytes > 0) throw malformedReply('its stream ends in the middle of a frame');
    },
  };
};

/** InvokeModel's stream: each event of the model's own stream, in base64 inside an event-stream frame. */
export const invokeFraming: Framing = (onFrame) =>
  eventStreamFraming(({ event, data }) => {
    if (event === 'chunk') onFrame({ data: Buffer.from(textOf(parseObject(data).bytes), 'base64').toString() });
  });

export const sseFraming: Framing = (onFrame) => {
  const decoder = new TextDecoder();
  let unframedBytes = 0;
  const parser = createParser({
    onEvent({ event, data }) {
      unframedBytes = 0;
      if (data !== '') onFrame({ event, data });
    },
  });
  return {
    push(chunk) {
      unframedBytes += chunk.length;
      if (unframedBytes > MAX_FRAME_BYTES) throw malformedReply('an event of its stream is too large');
      parser.feed(decoder.decode(chunk, { stream: true }));
    },
    // Some servers leave out the last blank line. An event that was cut short then fails as JSON.
    end: () => parser.feed(`${decoder.decode()}\n\n`),
  };
};

import * as z from 'zod';
import type { Frame, FrameCodec, Lens, Passage, Payload } from '../../contracts/lens.ts';
import { streamThroughProcessors } from '../processors.ts';
import type { NamedProfile } from '../scan/verdict.ts';
import { judgeUnscannable } from '../screen-content.ts';
import type { Screening } from '../screening.ts';
import { wholeTextsOf } from './channels.ts';
import { fragmentsOf } from './fragments.ts';
import { FrameWindows } from './frame-windows.ts';
import { windowOf } from './stream-windows.ts';
import { withTicks } from './ticks.ts';

/** How often held events are looked at again, so that a slow agent's progress still shows. */
const TICK_MS = 1000;
/** After this many, a text counts as finished: the agent may be waiting for the client to act on it. */
const SILENT_TICKS = 15;
/** By the ticks since the last read. */
const MOMENTS = ['flowing', 'waited'] as const;

const eventsSchema = z.strictObject({
  events: z.array(z.strictObject({ name: z.string().optional(), id: z.string().optional(), data: z.string() })),
});

const framesPayload = ({ context }: FrameCodec): Payload<Frame[]> => ({
  context: () => context,
  of: (frames) => ({ events: frames.map(({ name, id, data }) => ({ name, id, data })) }),
  with: (_frames, sent) => eventsSchema.parse(sent).events,
});

const asPassages = (texts: string[]): Passage[] => texts.map((text) => ({ text, kind: 'conversation' }));

/** For a stream that has already gone out: its texts are shown with their pieces put together, and none is put back. */
export function pastFramesLens(codec: FrameCodec): Lens<Frame[]> {
  return {
    map(frames, visit) {
      for (const text of wholeTextsOf(frames.flatMap((frame) => fragmentsOf(frame).fragments)))
        visit(text, 'conversation');
      return frames;
    },
    hasUnscannable: (frames) => frames.some((frame) => fragmentsOf(frame).hasBinary),
    payload: framesPayload(codec),
    changed: (frames) => frames,
  };
}

/** Passes every byte on at once, and shows the events to `inspect` after the last, or when the stream is cut short. */
export async function* observeFrames(
  chunks: AsyncIterable<Buffer>,
  codec: FrameCodec,
  inspect: (frames: Frame[]) => Promise<unknown>,
): AsyncGenerator<Buffer> {
  const read = codec.reader();
  const frames: Frame[][] = [];
  let length = 0;
  try {
    for await (const chunk of chunks) {
      yield chunk;
      length += chunk.length;
      if (length <= codec.maxBytes) frames.push(read(chunk));
    }
  } finally {
    await inspect([...frames.flat(), ...read()]);
  }
}

/** Gives the stream as the processors leave it, once they have had their say on the headers. Both steps throw to block. */
export async function processFrames(
  screening: Screening,
  profiles: NamedProfile[],
  chunks: AsyncIterable<Buffer>,
  codec: FrameCodec,
): Promise<AsyncIterable<Buffer>> {
  let heldBytes = 0;
  async function* pieces(): AsyncGenerator<Frame[]> {
    const read = codec.reader();
    for await (const chunk of chunks) {
      heldBytes += chunk.length;
      if (heldBytes > codec.maxBytes) throw codec.tooLarge();
      yield* [read(chunk)].filter((frames) => frames.length > 0);
    }
    yield* [read()].filter((frames) => frames.length > 0);
  }
  const form = { payload: framesPayload(codec), empty: [], join: (all: Frame[][]) => all.flat() };
  const processed = await streamThroughProcessors(screening, profiles, pieces(), form);
  return (async function* () {
    for await (const frames of processed) {
      heldBytes = 0;
      yield Buffer.from(codec.write(frames));
    }
  })();
}

/** Sends on only what has passed, and throws to block. */
export async function* enforceOnFrames(
  screening: Screening,
  profiles: NamedProfile[],
  chunks: AsyncIterable<Buffer>,
  codec: FrameCodec,
): AsyncGenerator<Buffer> {
  const windows = new FrameWindows({
    ...windowOf(profiles),
    async scan(texts, hasBinary) {
      if (hasBinary) await judgeUnscannable(screening, profiles, 'output');
      return screening.scan(profiles, 'output', asPassages(texts));
    },
  });
  const hold = (frames: Frame[]): void => {
    for (const frame of frames) windows.add(frame);
  };
  const read = codec.reader();
  const since = { readTicks: 0, writtenTicks: 0, writtenBytes: 0 };

  for await (const chunk of withTicks(chunks, TICK_MS)) {
    if (chunk) hold(read(chunk));
    since.readTicks = chunk ? 0 : since.readTicks + 1;
    since.writtenTicks += chunk ? 0 : 1;
    since.writtenBytes += chunk?.length ?? 0;
    if (since.writtenBytes > codec.maxBytes) throw codec.tooLarge();
    const frames = await windows.advance(
      since.readTicks >= SILENT_TICKS ? 'over' : (MOMENTS[since.readTicks] ?? 'paused'),
    );
    if (frames.length > 0) since.writtenBytes = 0;
    else if (since.writtenTicks < SILENT_TICKS) continue;
    since.writtenTicks = 0;
    yield Buffer.from(codec.write(frames));
  }
  hold(read());
  yield Buffer.from(codec.write(await windows.advance('over')));
}

import type { Adjustments } from '../base/adjustments.ts';
import type { JsonObject } from '../base/json.ts';
import type { Generation } from './reply.ts';
import type { ModelRequest } from './request.ts';

/** A text to scan. A profile can skip every kind but `conversation`. */
export type Passage = { text: string; kind: 'conversation' | 'system' | 'tool_definitions' | 'reasoning' | 'labels' };

export type Source = 'input' | 'output';

/** Is shown each text in a fixed order, and returns what is to take its place. */
export type Visit = (text: string, kind: Passage['kind']) => string;

export type Grounding = { source: string; query: string; reply: string };

/** What a processor is sent of some content, and may replace. */
export interface Payload<Content> {
  /** It passes while a call runs, and is neither the request nor the reply. */
  isAside?: boolean;
  /** Fields beside the payload, which say what the content is about. */
  context?(content: Content): JsonObject;
  of(content: Content): JsonObject;
  /** Throws when what the processor sent is not valid. A field that is there, but undefined, has been removed. */
  with(content: Content, sent: JsonObject): Content;
}

/** The turns of a conversation that came before its latest. */
export interface History<Content> {
  /** Each as content of its own. */
  turns(content: Content): Content[];
  /** `blocked` are positions in `turns`. */
  without(content: Content, blocked: ReadonlySet<number>): Content;
}

/** How guardrails see a request or a reply, whatever its shape. */
export interface Lens<Content> {
  /** A copy with every text passed through `visit`. */
  map(content: Content, visit: Visit): Content;
  /** It has an image or other bytes that no scan can read. */
  hasUnscannable(content: Content): boolean;
  /** Undefined for content that processors are not shown. */
  payload: Payload<Content> | undefined;
  history?: History<Content>;
  /** Drops whatever would still say the original, once a mask or a processor has changed the content. */
  changed(content: Content, adjustments: Adjustments): Content;
}

/** One event of a stream whose shape the gateway does not know. `data` is read as JSON if it is that, unless `isProse`. */
export interface Frame {
  name?: string;
  id?: string;
  data: string;
  isProse?: boolean;
}

/** The way between a stream's bytes and its events. */
export interface FrameCodec {
  /** Tells a processor whose stream it is. */
  context: JsonObject;
  /** Gives the events that each chunk completes. Without a chunk, it gives what is left at the end. */
  reader(): (chunk?: Buffer) => Frame[];
  /** For no events it gives what keeps a connection alive, if there is such a thing. */
  write(frames: Frame[]): string;
  /** The most that may be held, and what is thrown beyond it. */
  maxBytes: number;
  tooLarge(): Error;
}

/** Where the text of one reply is. */
export type ReplyView<Reply> =
  /** Vectors, scores or counts. */
  | { form: 'numbers' }
  | { form: 'whole'; lens: Lens<Reply>; grounding?: Grounding }
  /** A stream that is not a model's. What `with` is given throws to block. */
  | { form: 'frames'; chunks: AsyncIterable<Buffer>; codec: FrameCodec; with(chunks: AsyncIterable<Buffer>): Reply }
  /** A model's own words, which may be streamed. `prompt` is what they should rest on. */
  | { form: 'generated'; generation: Generation; prompt: ModelRequest; with(generation: Generation): Reply };

import type { Generation, ModelReply, ReplyPart, StreamEvent } from '../contracts/reply.ts';
import { gather } from '../formats/blocks.ts';
import { passagesOf } from '../guardrails/content/texts.ts';
import type { Operation, Planned } from '../pipeline/operation.ts';

export type Listener = (piece: { type: 'text' | 'reasoning'; text: string }) => void;

/** Throws the error that a stream ends with. */
export async function wholeReply(generation: Generation, listener?: Listener): Promise<ModelReply> {
  if (generation.kind === 'reply') return generation.reply;
  const parts: ReplyPart[] = [];
  let last: StreamEvent | undefined;
  for await (const batch of generation.events) {
    for (const event of batch) {
      gather(parts, event);
      const type = parts.at(-1)?.type;
      if (event.type === 'delta' && (type === 'text' || type === 'reasoning')) listener?.({ type, text: event.text });
      if (event.type === 'finish' || event.type === 'error') last = event;
    }
  }
  if (last?.type === 'finish') return { parts, stopReason: last.stopReason, usage: last.usage };
  throw last?.type === 'error' ? last.error : new Error('A stream had no last event.');
}

/** The same operation. `masked` is filled with the texts that come out of screening and did not go in. */
export function watchingMasks<Request, Plan extends Planned<Request>, Reply>(
  operation: Operation<Request, Plan, Reply>,
): { watched: Operation<Request, Plan, Reply>; masked: string[] } {
  const textsOf = (request: Request): Set<string> =>
    new Set(passagesOf((visit) => operation.texts.input.map(request, visit)).map(({ text }) => text));
  const masked: string[] = [];
  let unscreened: Request;
  return {
    masked,
    watched: {
      ...operation,
      async process(call, request) {
        unscreened = await operation.process(call, request);
        return unscreened;
      },
      send(call, admitted, screened) {
        if (screened.request !== unscreened) masked.push(...textsOf(screened.request).difference(textsOf(unscreened)));
        return operation.send(call, admitted, screened);
      },
    },
  };
}

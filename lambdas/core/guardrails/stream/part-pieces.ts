import type { ReplyPart, StreamEvent } from '../../contracts/reply.ts';
import { contentOf, eventsOf, gather, withContent } from '../../formats/blocks.ts';

/* A stream as pieces of parts. A piece goes on from the last one if it is of the same type, and of the same tool call. */

/** Gives the pieces in each batch of events. A signature comes whole, with the last piece of its reasoning. */
export function pieceReader(): (events: StreamEvent[]) => ReplyPart[] {
  let open: ReplyPart | undefined;
  let signature = '';
  return (events) => {
    const pieces: ReplyPart[] = [];
    for (const event of events) {
      if (event.type === 'block_start') {
        open = event.part;
        gather(pieces, event);
      } else if (event.type === 'delta' && open) {
        if (pieces.length === 0) pieces.push(withContent(open, ''));
        gather(pieces, event);
      } else if (event.type === 'signature') {
        signature += event.signature;
      } else if (event.type === 'block_stop' && signature) {
        if (pieces.length === 0) pieces.push({ type: 'reasoning', text: '' });
        gather(pieces, { type: 'signature', signature });
        signature = '';
      }
    }
    return pieces;
  };
}

function isComplete(part: ReplyPart): boolean {
  return part.type === 'opaque' || (part.type === 'reasoning' && (part.signature ?? part.redacted) !== undefined);
}

function continues(open: ReplyPart, piece: ReplyPart): boolean {
  if (piece.type === 'tool_call') return open.type === 'tool_call' && open.id === piece.id;
  return open.type === piece.type && !(piece.type === 'reasoning' && piece.redacted !== undefined);
}

/** The way back to events. Without pieces, it ends the block that is open. */
export function pieceWriter(): (pieces?: ReplyPart[]) => StreamEvent[] {
  let open: ReplyPart | undefined;
  function close(): StreamEvent[] {
    const events: StreamEvent[] = open ? [{ type: 'block_stop' }] : [];
    open = undefined;
    return events;
  }
  function write(piece: ReplyPart): StreamEvent[] {
    if (piece.type === 'text' && contentOf(piece) === '') return [];
    const own = eventsOf(piece).slice(0, -1);
    const events = open && continues(open, piece) ? own.slice(1) : [...close(), ...own];
    open = piece;
    return isComplete(piece) ? [...events, ...close()] : events;
  }
  return (pieces) => (pieces ? pieces.flatMap(write) : close());
}

export function joinPieces(pieces: ReplyPart[]): ReplyPart[] {
  const parts: ReplyPart[] = [];
  for (const event of pieceWriter()(pieces)) gather(parts, event);
  return parts;
}

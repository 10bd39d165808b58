import { toGatewayError } from '../../base/errors.ts';
import type { Passage } from '../../contracts/lens.ts';
import type { EventStream, ModelReply, ReplyPart, StreamEvent } from '../../contracts/reply.ts';
import type { ModelRequest } from '../../contracts/request.ts';
import { eventsOf, gather } from '../../formats/blocks.ts';
import type { NamedProfile } from '../scan/verdict.ts';
import { screenParts } from '../screen-parts.ts';
import { replyPassages, screenReply } from '../screen-reply.ts';
import type { Screening } from '../screening.ts';
import { type HeldBlock, hold, wholePart } from './held-blocks.ts';
import { nativeOnlyInEvents } from './native-events.ts';
import { StreamWindows, windowOf } from './stream-windows.ts';

export type LastEvent = Extract<StreamEvent, { type: 'finish' | 'error' }>;

/** Keeps a stream's blocks, and says what may go out. Both steps throw to block. */
interface Gate {
  blocks: HeldBlock[];
  advance(): Promise<StreamEvent[]>;
  end(last: LastEvent): Promise<StreamEvent[]>;
}

export function isLast(event: StreamEvent): event is LastEvent {
  return event.type === 'finish' || event.type === 'error';
}

function windowGate(screening: Screening, profiles: NamedProfile[]): Gate {
  const isProse = ({ type }: ReplyPart): boolean => type === 'text' || type === 'reasoning';
  const windows = new StreamWindows({
    ...windowOf(profiles),
    isProse,
    screen: async (parts) => (await screenParts(screening, profiles, { parts, isProse })).parts,
  });
  return {
    blocks: windows.blocks,
    advance: () => windows.advance(false),
    end: async (last) => [...(await windows.advance(true)), last],
  };
}

function wholeReplyGate(screening: Screening, profiles: NamedProfile[], request: ModelRequest): Gate {
  const blocks: HeldBlock[] = [];
  return {
    blocks,
    advance: async () => [],
    async end(last) {
      if (last.type === 'error') return [last];
      const reply = await screenReply(screening, profiles, request, { ...last, parts: blocks.map(wholePart) });
      return [...reply.parts.flatMap(eventsOf), { ...last, stopReason: reply.stopReason }];
    },
  };
}

/** Sends on only what has passed. Native events are left out, since a closing one repeats the whole text. */
export async function* enforceOnStream(
  screening: Screening,
  profiles: NamedProfile[],
  request: ModelRequest,
  events: EventStream,
): EventStream {
  // A grounding check cannot judge a piece of a reply, and a piece of JSON cannot be decoded.
  const needsWholeReply = request.outputFormat !== undefined || profiles.some((profile) => profile.grounding !== false);
  const gate = needsWholeReply ? wholeReplyGate(screening, profiles, request) : windowGate(screening, profiles);
  let ended = false;

  for await (const batch of events) {
    // After a block the stream is still read to its end, where the usage to charge is.
    if (ended) continue;
    const released: StreamEvent[] = batch.filter(({ type }) => type === 'start');
    const last = batch.find(isLast);
    for (const event of batch) hold(gate.blocks, event);
    try {
      released.push(...(await (last ? gate.end(last) : gate.advance())));
    } catch (error) {
      released.push({ type: 'error', error: toGatewayError(error) });
      ended = true;
    }
    if (released.length > 0) yield released;
  }
}

/** Passes every event on at once, and shows the whole reply to `inspect` after the last. */
export async function* observeStream(
  events: EventStream,
  inspect: (reply: ModelReply, nativeOnly: Passage[]) => Promise<unknown>,
): EventStream {
  const parts: ReplyPart[] = [];
  const native: string[] = [];
  for await (const batch of events) {
    for (const event of batch) event.type === 'native' ? native.push(event.data) : gather(parts, event);
    yield batch;
  }
  await inspect({ parts, stopReason: 'end' }, nativeOnlyInEvents(native, replyPassages(parts)));
}

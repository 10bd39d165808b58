import { hash } from 'node:crypto';
import { errorFields } from '../base/log.ts';
import { isLive } from '../contracts/call.ts';
import type { Conversation } from '../contracts/plan.ts';
import type { GatewayRequest, Part } from '../contracts/request.ts';
import { isChat } from '../contracts/request.ts';
import type { Platform } from '../infra/platform.ts';
import { GetCommand, PutCommand } from '../infra/store/commands.ts';
import { ITEM_FORMAT_VERSION, TTL_ATTRIBUTE } from '../infra/store/tables.ts';
import type { Routable } from './selection.ts';

/** Which deployment `auto` gave each conversation, so that its prompt cache stays warm. Neither method throws. */
export interface Conversations {
  recall(conversation: Conversation): Promise<string | undefined>;
  remember(conversation: Conversation, targetId: string): Promise<void>;
}

/** The longest that a prompt cache lives. */
const KEPT_SECONDS = 3600;

/** A conversation without a name is known by its opening. */
export function conversationOf(call: Routable, request: GatewayRequest): Conversation | undefined {
  if (!isChat(request)) return undefined;
  const name = conversationName(call, request);
  const texts = (parts: Part[] = []): string[] => parts.flatMap((part) => (part.type === 'text' ? part.text : []));
  const identity = name ?? [texts(request.system), texts(request.messages.find(({ role }) => role === 'user')?.parts)];
  const digest = hash('sha256', JSON.stringify([request.model, identity]), 'base64url');
  return {
    // A trial with the same opening must not move a client's conversation.
    key: `conversation#${call.caller.team}#${digest}${isLive(call) ? '' : '#trial'}`,
    mayHaveBegun: name !== undefined || request.messages.some(({ role }) => role === 'assistant'),
  };
}

export function createConversations({ store, clock, log }: Platform): Conversations {
  /** The next turn can arrive before the write has landed. */
  const writing = new Map<string, string>();
  const warn = (error: unknown): undefined =>
    void log.warn("A conversation's deployment could not be reached", errorFields(error));

  return {
    async recall({ key, mayHaveBegun }) {
      if (!mayHaveBegun) return undefined;
      if (writing.has(key)) return writing.get(key);
      const read = new GetCommand({
        TableName: store.tables.cache,
        Key: { pk: key, sk: 'target' },
        ConsistentRead: true,
      });
      const item = (await store.client.send(read).catch(warn))?.Item;
      return item && item[TTL_ATTRIBUTE] * 1000 > clock.now() ? item.target : undefined;
    },

    async remember({ key }, target) {
      writing.set(key, target);
      const expiry = Math.ceil(clock.now() / 1000) + KEPT_SECONDS;
      const Item = { pk: key, sk: 'target', v: ITEM_FORMAT_VERSION, target, [TTL_ATTRIBUTE]: expiry };
      await store.client.send(new PutCommand({ TableName: store.tables.cache, Item })).catch(warn);
      writing.delete(key);
    },
  };
}

/** The caller's own name for the conversation. Claude Code and Codex each send one unasked. */
export function conversationName({ correlationId, origin }: Routable, request: GatewayRequest): string | undefined {
  const cacheKey = isChat(request) ? request.native?.body.prompt_cache_key : undefined;
  return (
    correlationId ?? origin.headers['x-claude-code-session-id'] ?? (typeof cacheKey === 'string' ? cacheKey : undefined)
  );
}

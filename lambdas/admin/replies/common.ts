import * as z from 'zod';
import type { JsonObject } from '../../core/base/json.ts';

/*
 * This folder says what each route answers with. The console and the CLI import its types, and keep none of their own.
 * A route that can answer in several ways declares their union. No reply is parsed on its way out: the compiler holds
 * the handlers to these schemas, and the tests hold every reply that they see to them.
 */

/** Status 204. */
export const noContent = z.undefined();

/** Fields that vary too much to be listed. */
export const jsonObject = z.custom<JsonObject>().meta({ type: 'object' });

const mediaTypes = z.registry<{ types: string[] }>();

/** Text or bytes, of one of these media types. */
export function fileOf(...types: string[]): z.ZodType<string | Uint8Array> {
  return z.custom<string | Uint8Array>().register(mediaTypes, { types });
}

export const eventSchemas = new WeakMap<z.ZodType, z.ZodType>();

/** Server-sent events, each of them JSON in this shape. */
export function eventsReply(event: z.ZodType): z.ZodType<ReadableStream> {
  const reply = z.custom<ReadableStream>().register(mediaTypes, { types: ['text/event-stream'] });
  eventSchemas.set(reply, event);
  return reply;
}

/** The shape of every list. */
export function pageOf<Item extends z.ZodType>(item: Item) {
  return z.object({ items: z.array(item), next_cursor: z.string().nullable() });
}

/** The ways in which a route can answer. */
export function waysOf(reply: z.ZodType): { json?: z.ZodType; files: string[]; canBeEmpty: boolean } {
  const ways = reply instanceof z.ZodUnion ? (reply.options as z.ZodType[]) : [reply];
  const json = ways.filter((way) => way !== noContent && !mediaTypes.has(way));
  return {
    json: json.length > 1 ? z.union(json) : json[0],
    files: ways.flatMap((way) => mediaTypes.get(way)?.types ?? []),
    canBeEmpty: ways.includes(noContent),
  };
}

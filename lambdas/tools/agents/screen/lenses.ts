import * as z from 'zod';
import { textInFile } from '../../../core/base/file-text.ts';
import { type JsonObject, parseExactly, parseJson, parseJsonObject } from '../../../core/base/json.ts';
import { isNestedTooDeep } from '../../../core/base/json-body.ts';
import type { Lens, Payload } from '../../../core/contracts/lens.ts';
import type { Visitor } from '../../../core/guardrails/content/encoded.ts';
import { mapTexts } from '../../../core/guardrails/content/json-texts.ts';
import { walkingLens } from '../../../core/guardrails/content/lenses.ts';
import { mapUri } from '../../../core/guardrails/content/uri-texts.ts';
import { mapBytes, mapForm } from './body-texts.ts';
import { decompressed } from './compression.ts';

/** A body that is there whole. */
export interface Body {
  bytes: Buffer;
  /** Its `content-type` and `content-encoding`. */
  type?: string;
  encoding?: string;
}

/** What is said to an agent, or by it. A reply has no path and no query. */
export interface Said {
  body: Body;
  rest?: string;
  query?: URLSearchParams;
}

const replacementSchema = z.strictObject({
  path: z.string().optional(),
  query: z.string().optional(),
  content_type: z.string().optional(),
  json: z.unknown().optional(),
  text: z.string().optional(),
  base64: z.base64().optional(),
});

function rewritten({ type }: Body, bytes: Buffer): Body {
  return { bytes, type: type?.replace(/charset\s*=\s*[^;]*/i, 'charset=utf-8') };
}

/** JSON-RPC's id ties an answer to its request and reaches no model, and a number that a clock made may look like a phone's. */
function mapA2a(json: string, message: JsonObject, visit: Visitor): string {
  const { id, ...content } = parseExactly(json) as JsonObject;
  const isKept = message.jsonrpc !== undefined && typeof message.id === 'number';
  let isChanged = false;
  const mapped = mapTexts(isKept ? content : { id, ...content }, {
    ...visit,
    text(text) {
      const screened = visit.text(text);
      isChanged ||= screened !== text;
      return screened;
    },
  });
  return isChanged ? JSON.stringify({ id, ...mapped }) : json;
}

function mapBody(body: Body, isA2a: boolean, visit: Visitor): Body {
  const bytes = decompressed(body.bytes, body.encoding);
  const json = isA2a ? bytes.toString() : '';
  const message = parseJsonObject(json);
  if (message && !isNestedTooDeep(message)) {
    const mapped = mapA2a(json, message, visit);
    return mapped === json ? body : rewritten(body, Buffer.from(mapped));
  }
  const mapped = mapBytes(bytes, body.type ?? '', visit);
  return mapped === bytes ? body : rewritten(body, mapped);
}

function shown({ bytes, type, encoding }: Body): JsonObject {
  const plain = decompressed(bytes, encoding);
  const text = textInFile(plain, type);
  if (text === undefined) return { base64: plain.toString('base64') };
  const json = parseJson(text);
  return typeof json === 'object' && !isNestedTooDeep(json) ? { json: parseExactly(text) } : { text };
}

function payloadOf<Content extends Said>(context: (content: Content) => JsonObject): Payload<Content> {
  return {
    context,
    of: ({ body, rest, query }) => ({ path: rest, query: query?.toString(), content_type: body.type, ...shown(body) }),
    with(content, sent) {
      const {
        path = content.rest,
        query,
        content_type = content.body.type,
        json,
        text,
        base64,
      } = replacementSchema.parse(sent);
      if (path !== content.rest) throw new RangeError('A processor may not change what is called.');
      const isRemoved = base64 === undefined && ['json', 'text', 'base64'].some((field) => field in sent);
      const written = json === undefined ? (text ?? (isRemoved ? '' : undefined)) : JSON.stringify(json);
      const body = { ...content.body, type: content_type };
      const asked = { ...content, query: 'query' in sent ? new URLSearchParams(query) : content.query };
      if (written !== undefined) return { ...asked, body: rewritten(body, Buffer.from(written)) };
      return {
        ...asked,
        body: base64 === undefined ? body : { bytes: Buffer.from(base64, 'base64'), type: content_type },
      };
    },
  };
}

/** `context` tells a processor which agent it is about. */
export function saidLens<Content extends Said>(
  isA2a: boolean,
  context: (content: Content) => JsonObject,
): Lens<Content> {
  const lens = walkingLens<Content>((content, visit) => ({
    ...content,
    rest: content.rest && mapUri(content.rest, visit),
    query: content.query && new URLSearchParams(mapForm(content.query.toString(), visit)),
    body: mapBody(content.body, isA2a, visit),
  }));
  return { ...lens, payload: payloadOf(context) };
}

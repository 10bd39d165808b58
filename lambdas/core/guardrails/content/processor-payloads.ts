import * as z from 'zod';
import { isJsonObject, type JsonObject } from '../../base/json.ts';
import { once } from '../../base/lazy.ts';
import type { Payload } from '../../contracts/lens.ts';
import type { ModelReply } from '../../contracts/reply.ts';
import type * as Neutral from '../../contracts/request.ts';

/* What a processor is sent of each payload, and may replace. */

/** A processor may send back what it was given, so each schema has to know every field of its neutral type. */
type FieldsOf<Type> = { [Key in keyof Type]-?: z.ZodType<Type[Key]> };

/** Built on first use: few deployments have a processor. */
const schemas = once(() => {
  const object = z.custom<JsonObject>(isJsonObject);

  const cache = z
    .strictObject({
      ttl: z.enum(['5m', '1h']).optional(),
      implied: z.literal(true).optional(),
    } satisfies FieldsOf<NonNullable<Neutral.Cacheable['cache']>>)
    .optional();

  const text = z.strictObject({
    type: z.literal('text'),
    text: z.string(),
    cache,
  } satisfies FieldsOf<Neutral.TextPart>);
  const media = { mediaType: z.string(), base64: z.string(), cache };
  const image = z.strictObject({ type: z.literal('image'), ...media } satisfies FieldsOf<Neutral.ImagePart>);

  const document = z.strictObject({
    type: z.literal('document'),
    name: z.string().optional(),
    ...media,
  } satisfies FieldsOf<Neutral.DocumentPart>);

  const toolCall = z.strictObject({
    type: z.literal('tool_call'),
    id: z.string(),
    name: z.string(),
    arguments: z.string(),
    cache,
  } satisfies FieldsOf<Neutral.ToolCallPart>);

  const toolResult = z.strictObject({
    type: z.literal('tool_result'),
    callId: z.string(),
    content: z.array(z.discriminatedUnion('type', [text, image, document])),
    isError: z.boolean().optional(),
    cache,
  } satisfies FieldsOf<Neutral.ToolResultPart>);

  const reasoning = z.strictObject({
    type: z.literal('reasoning'),
    text: z.string(),
    signature: z.string().optional(),
    redacted: z.string().optional(),
  } satisfies FieldsOf<Neutral.ReasoningPart>);

  const opaque = z.strictObject({
    type: z.literal('opaque'),
    api: z.enum(['chat', 'messages', 'responses', 'converse']),
    value: object,
  } satisfies FieldsOf<Neutral.OpaquePart>);

  const message = z.strictObject({
    role: z.enum(['user', 'assistant', 'system']),
    parts: z.array(z.discriminatedUnion('type', [text, image, document, toolCall, toolResult, reasoning, opaque])),
  } satisfies FieldsOf<Neutral.Message>);

  const declaration = z.strictObject({
    type: z.enum(['function', 'custom', 'tool_search']),
    name: z.string(),
    namespace: z.string().optional(),
  } satisfies FieldsOf<NonNullable<Neutral.Tool['declared']>>);

  const tool = z.strictObject({
    name: z.string().min(1),
    description: z.string().optional(),
    schema: object,
    strict: z.boolean().optional(),
    declared: declaration.optional(),
    cache,
  } satisfies FieldsOf<Neutral.Tool>);

  const generation = z.strictObject({
    model: z.string().min(1),
    system: z.array(text),
    messages: z.array(message).min(1),
    tools: z.array(tool),
    maxOutputTokens: z.int().positive().optional(),
    temperature: z.number().min(0).max(2).optional(),
  });

  const texts = z.strictObject({ model: z.string().min(1), inputs: z.array(z.string().min(1)).min(1) });

  const reply = z.strictObject({
    parts: z.array(z.discriminatedUnion('type', [text, toolCall, reasoning, opaque])),
  });

  return { generation, texts, reply };
});

/** The content's fields that a schema has, of which a processor may send back any. */
function fieldsOf<Content extends object>(name: keyof ReturnType<typeof schemas>): Payload<Content> {
  return {
    of: (content) =>
      Object.fromEntries(Object.entries(content).filter(([field]) => Object.hasOwn(schemas()[name].shape, field))),
    with(content, sent) {
      const schema: z.ZodObject = schemas()[name];
      const given = Object.entries(schema.shape).filter(([field]) => Object.hasOwn(sent, field));
      return { ...content, ...z.strictObject(Object.fromEntries(given)).parse(sent) };
    },
  };
}

export const CHAT_PAYLOAD = fieldsOf<Neutral.ModelRequest>('generation');
export const REPLY_PAYLOAD = fieldsOf<ModelReply>('reply');
export const textsPayload = <Request extends Neutral.TextsRequest>(): Payload<Request> => fieldsOf('texts');

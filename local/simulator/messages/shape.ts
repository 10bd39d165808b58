import * as z from 'zod';
import { describeAsClaude } from '../model/claude-rules.ts';
import { parseShape } from '../refusal.ts';
import { anything } from '../unread.ts';

const cacheControl = z.strictObject({ type: z.literal('ephemeral'), ttl: z.enum(['5m', '1h']).optional() }).nullish();

const block = <T extends string, S extends z.ZodRawShape>(type: T, shape: S) =>
  z.strictObject({ type: z.literal(type), cache_control: cacheControl, ...shape });

const source = z.looseObject({ type: z.string(), media_type: z.string().optional(), data: z.string().optional() });
const text = block('text', { text: z.string(), citations: anything });
const image = block('image', { source });
const document = block('document', { source, title: anything, context: anything, citations: anything });

/** Blocks that the simulator counts but does not look into. */
const opaque = z.looseObject({
  type: z.enum([
    'search_result',
    'tool_reference',
    'server_tool_use',
    'tool_search_tool_result',
    'web_search_tool_result',
    'web_fetch_tool_result',
    'code_execution_tool_result',
    'bash_code_execution_tool_result',
    'text_editor_code_execution_tool_result',
    'mcp_tool_use',
    'mcp_tool_result',
    'compaction',
  ]),
  cache_control: cacheControl,
});

const contentBlock = z.discriminatedUnion('type', [
  text,
  image,
  document,
  opaque,
  block('tool_use', {
    id: z.string(),
    name: z.string().min(1),
    input: z.looseObject({}),
    caller: anything,
    toolset_name: anything,
  }),
  block('tool_result', {
    tool_use_id: z.string(),
    content: z.union([z.string(), z.array(z.discriminatedUnion('type', [text, image, document, opaque]))]).optional(),
    is_error: z.boolean().optional(),
    toolset_name: anything,
  }),
  z.strictObject({ type: z.literal('thinking'), thinking: z.string(), signature: z.string() }),
  z.strictObject({ type: z.literal('redacted_thinking'), data: z.string() }),
]);

const customTool = z.strictObject({
  type: z.literal('custom').optional(),
  name: z.string().regex(/^[a-zA-Z0-9_-]{1,128}$/),
  description: z.string().optional(),
  input_schema: z.looseObject({ type: z.literal('object') }),
  cache_control: cacheControl,
  strict: z.boolean().optional(),
  defer_loading: z.boolean().optional(),
  eager_input_streaming: z.boolean().nullish(),
  input_examples: anything,
});

const builtInTool = z.looseObject({
  type: z.string().regex(/_\d{8}$|^tool_search|^mcp_toolset$/),
  name: z.string().optional(),
  cache_control: cacheControl,
});
const parallel = { disable_parallel_tool_use: z.boolean().optional() };

const request = z.strictObject({
  max_tokens: z.int().min(0),
  messages: z
    .array(
      z.strictObject({
        role: z.enum(['user', 'assistant', 'system']),
        content: z.union([z.string(), z.array(contentBlock)]),
      }),
    )
    .min(1),
  system: z.union([z.string(), z.array(text)]).optional(),
  tools: z.array(z.union([customTool, builtInTool])).default([]),
  tool_choice: z
    .discriminatedUnion('type', [
      z.strictObject({ type: z.enum(['auto', 'any']), ...parallel }),
      z.strictObject({ type: z.literal('tool'), name: z.string(), ...parallel }),
      z.strictObject({ type: z.literal('none') }),
    ])
    .optional(),
  temperature: z.number().min(0).max(1).optional(),
  top_p: z.number().min(0).max(1).optional(),
  top_k: z.int().min(0).optional(),
  stop_sequences: z.array(z.string()).optional(),
  thinking: z
    .strictObject({ type: z.string(), budget_tokens: z.int().optional(), display: z.string().optional() })
    .optional(),
  output_config: z
    .strictObject({
      effort: z.string().optional(),
      format: z.strictObject({ type: z.literal('json_schema'), schema: z.looseObject({}) }).optional(),
    })
    .optional(),
  metadata: z.strictObject({ user_id: z.string().max(512).nullish() }).optional(),
  context_management: anything,
  cache_control: cacheControl,
});

export type MessagesRequest = z.infer<typeof request>;
export type Block = z.infer<typeof contentBlock>;
export type CustomTool = z.infer<typeof customTool>;

/** The fields that every door to Claude shares. The caller has taken its own out of the body. */
export const parseMessages = (body: unknown): MessagesRequest => parseShape(request, body, describeAsClaude);

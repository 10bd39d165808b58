import * as z from 'zod';
import { anything, unread } from '../unread.ts';

const name = z.string().regex(/^[a-zA-Z0-9_-]{1,64}$/);
const callId = z.string().min(1).max(64);
const stored = { id: z.string().nullish(), status: anything };
const namespace = z.string().nullish();

const part = z.discriminatedUnion('type', [
  z.strictObject({ type: z.literal('input_text'), text: z.string(), prompt_cache_breakpoint: anything }),
  z.strictObject({ type: z.literal('output_text'), text: z.string(), annotations: anything, logprobs: anything }),
  z.strictObject({ type: z.literal('refusal'), refusal: z.string() }),
  z.looseObject({ type: z.literal('input_image'), image_url: z.string().nullish() }),
  z.looseObject({ type: z.literal('input_file'), file_data: z.string().nullish(), filename: z.string().nullish() }),
]);

const content = z.union([z.string(), z.array(part)]);
const thought = z.looseObject({ text: z.string() });

/** OpenAI takes these items, and Bedrock does not. */
export const OPENAI_ONLY_ITEMS = [
  'agent_message',
  'apply_patch_call',
  'apply_patch_call_output',
  'code_interpreter_call',
  'compaction',
  'context_compaction',
  'local_shell_call',
  'local_shell_call_output',
  'shell_call',
  'shell_call_output',
  'web_search_call',
] as const;

const item = z.discriminatedUnion('type', [
  z.strictObject({
    type: z.literal('message'),
    role: z.enum(['user', 'assistant', 'system', 'developer']),
    content,
    phase: anything,
    ...stored,
  }),
  z.strictObject({
    type: z.literal('function_call'),
    call_id: callId,
    name,
    namespace,
    arguments: z.string(),
    ...stored,
  }),
  z.strictObject({
    type: z.literal('custom_tool_call'),
    call_id: callId,
    name,
    namespace,
    input: z.string(),
    ...stored,
  }),
  z.strictObject({
    type: z.enum(['function_call_output', 'custom_tool_call_output']),
    call_id: callId,
    output: content,
    name: anything,
    ...stored,
  }),
  z.strictObject({
    type: z.literal('reasoning'),
    summary: z.array(thought),
    content: z.array(thought).nullish(),
    encrypted_content: z.string().nullish(),
    ...stored,
  }),
  z.strictObject({ type: z.literal('item_reference'), id: z.string() }),
  z.looseObject({ type: z.enum(OPENAI_ONLY_ITEMS), call_id: z.string().optional() }),
]);

const callable = [
  z.strictObject({
    type: z.literal('function'),
    name,
    description: z.string().nullish(),
    parameters: z.looseObject({}).nullish(),
    strict: z.boolean().nullish(),
    defer_loading: anything,
  }),
  z.strictObject({
    type: z.literal('custom'),
    name,
    description: z.string().nullish(),
    format: anything,
    defer_loading: anything,
  }),
] as const;

const tool = z.discriminatedUnion('type', [
  ...callable,
  z.strictObject({
    type: z.literal('namespace'),
    name,
    description: anything,
    tools: z.array(z.discriminatedUnion('type', callable)).min(1),
  }),
  z.looseObject({
    type: z.enum([
      'web_search',
      'web_search_preview',
      'file_search',
      'code_interpreter',
      'image_generation',
      'mcp',
      'tool_search',
      'local_shell',
      'shell',
      'apply_patch',
      'computer',
      'computer_use_preview',
    ]),
  }),
]);

const UNREAD = [
  'background',
  'client_metadata',
  'context_management',
  'conversation',
  'max_tool_calls',
  'metadata',
  'prompt',
  'prompt_cache_options',
  'prompt_cache_retention',
  'safety_identifier',
  'service_tier',
  'stream_options',
  'top_logprobs',
  'truncation',
  'user',
];

export const responsesShape = z.strictObject({
  ...unread(UNREAD),
  model: z.string().optional(),
  input: z.union([z.string(), z.array(z.preprocess((value) => ({ type: 'message', ...(value as object) }), item))]),
  instructions: z.string().nullish(),
  tools: z.array(tool).default([]),
  tool_choice: z
    .union([z.enum(['auto', 'none', 'required']), z.looseObject({ type: z.string(), name: z.string().optional() })])
    .optional(),
  parallel_tool_calls: z.boolean().nullish(),
  text: z
    .strictObject({
      format: z
        .discriminatedUnion('type', [
          z.strictObject({ type: z.enum(['text', 'json_object']) }),
          z.looseObject({
            type: z.literal('json_schema'),
            name,
            schema: z.looseObject({}),
            strict: z.boolean().nullish(),
          }),
        ])
        .optional(),
      verbosity: anything,
    })
    .optional(),
  max_output_tokens: z.int().min(16).nullish(),
  temperature: z.number().min(0).max(2).nullish(),
  top_p: z.number().min(0).max(1).nullish(),
  reasoning: z
    .looseObject({
      effort: z.enum(['none', 'minimal', 'low', 'medium', 'high', 'xhigh', 'max']).nullish(),
      summary: z.string().nullish(),
    })
    .nullish(),
  include: z.array(z.string()).nullish(),
  prompt_cache_key: z.string().nullish(),
  previous_response_id: z.string().nullish(),
  store: z.boolean().nullish(),
  stream: z.boolean().nullish(),
});

export type ResponsesRequest = z.infer<typeof responsesShape>;
export type Item = z.infer<typeof item>;
export type Content = z.infer<typeof content>;

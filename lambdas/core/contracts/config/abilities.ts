import * as z from 'zod';
import { COMMON_BETAS } from '../../../../catalog/claude-on-bedrock.ts';
import { EFFORTS } from '../request.ts';

const fieldSchema = z
  .string()
  .regex(/^[a-z][a-z_]*(\.[a-z][a-z_]*)*$/, 'must be a field name, or a path such as reasoning.max_tokens');

const reasoningSchema = z.strictObject({
  form: z
    .enum(['none', 'provider', 'model_id', 'effort', 'tokens', 'adaptive'])
    .describe('How the model is told to reason: not at all, as the caller wrote it, by its id, or by a setting'),
  efforts: z.array(z.enum(EFFORTS)).optional().describe('The efforts that it accepts'),
  wire: z
    .enum(['anthropic', 'nova', 'openai', 'responses', 'qwen'])
    .optional()
    .describe('Whose field names carry the setting on Converse'),
  field: fieldSchema
    .optional()
    .describe('The request field that carries the setting on Chat Completions, where it is not the usual one'),
  switch: fieldSchema
    .optional()
    .describe('A second field on Chat Completions, which is sent true or false with the setting'),
  replay: z.boolean().optional().describe('It wants its own unsigned reasoning back in later turns'),
  takes_budget: z.boolean().optional().describe('An adaptive model that also takes a token budget'),
  hides_text: z.boolean().optional().describe('Its reasoning comes back empty unless a summary is asked for'),
  default_effort: z.enum(EFFORTS).optional().describe('How hard it reasons when it is told nothing'),
  always_on: z.boolean().optional().describe('It refuses to have reasoning switched off'),
});

/** A model's quirks are data here, so that no code tests a model's name. */
export const abilitiesSchema = z.strictObject({
  tools: z.boolean().default(true).describe('It takes tools'),
  forced_tool_choice: z.boolean().default(true).describe('It can be made to call a tool'),
  streams_tools: z.boolean().default(true).describe('On Converse, it takes tools in a streamed call'),
  tools_on_chat: z
    .enum(['always', 'without_effort', 'never'])
    .default('always')
    .describe('When Chat Completions takes tools for it. Other calls with tools go to Responses'),
  tool_names: z
    .enum(['any', 'no_hyphens'])
    .default('any')
    .describe('The tool names that it accepts. Others are renamed for it'),
  tool_call_ids: z
    .enum(['any', 'nine_characters'])
    .default('any')
    .describe('The ids of tool calls that it accepts. Others are renamed for it'),
  schema_definitions: z.boolean().default(true).describe("A tool's schema may have $defs and $schema"),
  schema_patterns: z
    .enum(['any', 'basic'])
    .default('any')
    .describe("basic: a pattern in a tool's schema may have no lookaround or Unicode class"),
  text_beside_tool_calls: z.boolean().default(true).describe('One turn may hold both text and tool calls'),
  text_beside_tool_results: z.boolean().default(true).describe('One turn may hold both text and tool results'),
  rich_tool_results: z.boolean().default(true).describe('A tool result may hold media and an error status'),
  vision: z.boolean().default(true).describe('It takes images'),
  documents: z.boolean().default(true).describe('It takes documents, such as PDFs'),
  structured_output: z.boolean().default(false).describe('It enforces a JSON schema and strict tools itself'),
  system_prompt: z.boolean().default(true).describe('It takes a system prompt'),
  system_in_messages: z.boolean().default(false).describe('It takes a system message in the middle of a conversation'),
  prefill: z.boolean().default(true).describe("A conversation may end with the assistant's turn"),
  min_output_tokens: z.int().positive().default(1).describe('The lowest output limit that it takes on Converse'),
  min_batch_lines: z.int().positive().optional().describe('The fewest that a Bedrock batch job takes. Default: 100'),
  stop_sequences: z
    .boolean()
    .default(true)
    .describe('It takes stop sequences. If not, the gateway cuts the reply itself'),
  sampling: z
    .enum(['any', 'temperature_or_top_p', 'none'])
    .default('any')
    .describe('The sampling settings that it accepts. Others are dropped'),
  prompt_cache: z
    .strictObject({
      ttls: z
        .array(z.enum(['5m', '1h']))
        .default(['5m'])
        .describe('The lifetimes that a marker may ask for'),
      tools: z.boolean().default(true).describe('A tool definition may carry a marker'),
    })
    .optional()
    .describe('Present when the model takes cache markers'),
  reasoning: reasoningSchema.default({ form: 'none' }).describe('How it is asked to reason'),
  betas: z.array(z.string()).default(COMMON_BETAS).describe('The Anthropic beta flags that Bedrock accepts for it'),
  extra_fields: z
    .array(z.string())
    .default([])
    .describe('More Messages fields that Bedrock accepts, such as tool.eager_input_streaming'),
  custom_tools: z.boolean().default(true).describe('On Responses, it takes custom and namespace tools'),
  embedding: z
    .enum(['titan', 'cohere', 'nova', 'openai'])
    .optional()
    .describe('The request shape of an embedding model'),
  rerank: z.literal('cohere').optional().describe("A reranker that takes Cohere's own fields"),
  dimensions: z.array(z.int().positive()).min(1).optional().describe('The vector sizes that it can return'),
});

export type Abilities = z.output<typeof abilitiesSchema>;

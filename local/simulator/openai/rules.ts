import { isJsonObject } from '../../../lambdas/core/base/json.ts';
import { mislabelledImage } from '../model/media.ts';
import { allParts, type Part, type Prompt, partsOfType, textsOf } from '../model/prompt.ts';
import { checkModelId, isProfileId, quirksOf } from '../model/quirks.ts';
import { breaksDraft, hasLookaround, subschemas } from '../model/schema-rules.ts';
import { countPrompt } from '../model/tokens.ts';
import type { SimulatedRequest } from '../operation.ts';
import { Refusal, refuse } from '../refusal.ts';

export interface OutputFormat {
  type: string;
  schema?: unknown;
  strict?: boolean | null;
}

export const isOpenAiHosted = ({ service }: SimulatedRequest): boolean => service === 'openai' || service === 'azure';

/** Mantle serves OpenAI's closed models under one base path and all others under another. */
export function modelOf({ service, model, path, region }: SimulatedRequest): string {
  if (!model) return refuse("Missing required parameter: 'model'.");
  if (service === 'bedrock') checkModelId(model, region);
  if (service !== 'mantle') return model;
  if (isProfileId(model) || /-1:0$/.test(model)) throw new Refusal(404, `The model '${model}' does not exist`);
  const closed = /^openai\.gpt-\d/.test(model);
  const known = closed || model.startsWith('openai.gpt-oss');
  if (known && closed !== path.startsWith('/mantle/openai/')) {
    refuse(`The model '${model}' does not support the '${path.slice('/mantle'.length)}' API`);
  }
  return model;
}

export function mediaPart(kind: 'image' | 'document', url: string | null | undefined): Part {
  const head = /^data:\w+\/([\w.+-]+);base64,/.exec(url ?? '');
  return { type: 'media', kind, format: head?.[1], data: head ? url?.slice(head[0].length) : undefined };
}

function outputSchemaOf(format: OutputFormat | undefined): unknown {
  if (format?.type !== 'json_object') return format?.schema;
  return { type: 'object', properties: { simulated: { const: true } } };
}

function reasoningOf(model: string, effort: string | null | undefined, isShown: boolean): Prompt['reasoning'] {
  const reasons = quirksOf(model).alwaysReasons || (typeof effort === 'string' && effort !== 'none');
  if (!reasons) return undefined;
  return isShown ? 'shown' : 'hidden';
}

export function toolModeOf(mode: 'auto' | 'none' | 'required' | undefined): Prompt['toolChoice'] {
  return mode === 'required' ? 'any' : mode;
}

function checkStrictSchema(schema: unknown, what: string): void {
  for (const node of subschemas(schema)) {
    if (node.oneOf) refuse(`Invalid schema for ${what}: 'oneOf' is not permitted.`);
    if (node.type !== 'object') continue;
    if (node.additionalProperties !== false) {
      refuse(`Invalid schema for ${what}: 'additionalProperties' is required to be supplied and to be false.`);
    }
    const required = Array.isArray(node.required) ? node.required : [];
    const missing = Object.keys(node.properties ?? {}).find((key) => !required.includes(key));
    if (missing === undefined) continue;
    refuse(
      `Invalid schema for ${what}: 'required' is required to be supplied and to be an array including every key in properties. Missing '${missing}'.`,
    );
  }
}

function checkGptSchema(schema: unknown, what: string): void {
  const nodes = subschemas(schema);
  if (breaksDraft(schema)) refuse(`Invalid schema for ${what}: it is not a valid JSON Schema.`);
  if (nodes.some(hasLookaround)) refuse('Invalid JSON schema: regex lookaround is not supported.');
  if (nodes[0]?.oneOf || nodes[0]?.anyOf || nodes[0]?.allOf) {
    refuse(`Invalid schema for ${what}: schema must not have 'oneOf'/'anyOf'/'allOf' at the top level.`);
  }
}

function checkTools({ model, tools, toolChoice }: Prompt): void {
  for (const { name, schema, strict } of tools) {
    if (!quirksOf(model).lookaround) checkGptSchema(schema, `function '${name}'`);
    if (isJsonObject(schema) && (schema.type ?? 'object') !== 'object') {
      refuse(`Invalid schema for function '${name}': schema must be a JSON Schema of 'type: "object"'.`);
    }
    if (strict) checkStrictSchema(schema, `function '${name}'`);
  }
  if (typeof toolChoice === 'object' && !tools.some(({ name }) => name === toolChoice.name)) {
    refuse(`Tool choice '${toolChoice.name}' not found in 'tools' parameter.`);
  }
  if (toolChoice === 'any' && tools.length === 0) {
    refuse("Tool choice 'required' must be specified with 'tools' parameter.");
  }
}

/** The rules that Chat Completions and Responses share. */
function checkOpenAiPrompt(prompt: Prompt, format: OutputFormat | undefined, effort: string | null | undefined): void {
  const quirks = quirksOf(prompt.model);
  const parts = allParts(prompt);
  const media = partsOfType(parts, 'media');
  checkTools(prompt);
  if (format?.strict) checkStrictSchema(format.schema, 'response_format');
  if (format?.type === 'json_object' && !textsOf(parts).some((text) => /json/i.test(text))) {
    refuse("The input must contain the word 'json' in some form, to use a format of type 'json_object'.");
  }
  if (effort && quirks.efforts.length > 0 && !quirks.efforts.includes(effort)) {
    const supported = quirks.efforts.map((name) => `'${name}'`).join(', ');
    refuse(
      `Unsupported value: '${effort}' is not supported with the '${prompt.model}' model. Supported values are: ${supported}.`,
    );
  }
  if (quirks.sampling === 'none' && effort !== 'none') {
    const { temperature = 1, topP = 1 } = prompt.sampling;
    if (temperature !== 1) refuse("Unsupported parameter: 'temperature' is not supported with this model.");
    if (topP !== 1) refuse("Unsupported parameter: 'top_p' is not supported with this model.");
  }
  if (!quirks.images && media.some(({ kind }) => kind === 'image')) refuse('This model does not support image input.');
  if (mislabelledImage(parts)?.detected === 'text/plain') {
    refuse('The image data you provided does not represent a valid image.');
  }
  if ((prompt.maxTokens ?? 0) > quirks.maxOutputTokens) {
    refuse(
      `The output limit is too large: ${prompt.maxTokens}. This model supports at most ${quirks.maxOutputTokens} completion tokens.`,
    );
  }
  if (countPrompt(prompt) > quirks.contextTokens) {
    throw new Refusal(400, 'Your input exceeds the context window of this model.', 'context_length_exceeded');
  }
}

interface SharedFields {
  parallel_tool_calls?: boolean | null;
  temperature?: number | null;
  top_p?: number | null;
  prompt_cache_key?: string | null;
}

/** Adds what Chat Completions and Responses have in common to what each has read, and checks the whole. */
export function completePrompt(
  read: Omit<Prompt, 'sampling'>,
  body: SharedFields,
  { format, effort, isShown }: { format?: OutputFormat; effort?: string | null; isShown: boolean },
): Prompt {
  const prompt: Prompt = {
    ...read,
    singleToolCall: body.parallel_tool_calls === false,
    outputSchema: outputSchemaOf(format),
    sampling: { temperature: body.temperature ?? undefined, topP: body.top_p ?? undefined },
    reasoning: reasoningOf(read.model, effort, isShown),
    cacheKey: body.prompt_cache_key ?? undefined,
  };
  checkOpenAiPrompt(prompt, format, effort);
  return prompt;
}

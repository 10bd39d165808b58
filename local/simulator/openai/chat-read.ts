import { mergeTurns, type Part, type Prompt, type Turn } from '../model/prompt.ts';
import { quirksOf } from '../model/quirks.ts';
import { signReasoning } from '../model/signature.ts';
import type { SimulatedRequest } from '../operation.ts';
import { parseShape, refuse } from '../refusal.ts';
import { type ChatMessage, type ChatPart, type ChatRequest, chatShape } from './chat-shape.ts';
import { completePrompt, isOpenAiHosted, mediaPart, modelOf, toolModeOf } from './rules.ts';
import { describeAsOpenAi } from './wire.ts';

const MAX_CALL_ID_LENGTH = 40;
/** Google documents these for histories that another model wrote. */
const STAND_IN_SIGNATURES = ['skip_thought_signature_validator', 'context_engineering_is_the_way_to_go'];

export const signsToolCalls = ({ service, model = '' }: SimulatedRequest): boolean =>
  service === 'google' && /gemini-[3-9]/.test(model);

function partOf(part: ChatPart): Part {
  if (part.type === 'text') return part;
  if (part.type === 'image_url') return mediaPart('image', part.image_url.url);
  if (part.type === 'file') return mediaPart('document', part.file.file_data);
  return { type: 'media', kind: 'audio', data: part.input_audio.data };
}

function turnOf(message: ChatMessage): Turn {
  const { content } = message;
  const parts: Part[] = typeof content === 'string' ? [{ type: 'text', text: content }] : (content ?? []).map(partOf);
  if (message.role === 'tool') return { role: 'user', parts: [{ type: 'result', id: message.tool_call_id, parts }] };
  if (message.role !== 'assistant') return { role: message.role === 'user' ? 'user' : 'system', parts };
  const calls = (message.tool_calls ?? []).map(
    ({ id, function: call }): Part => ({ type: 'call', id, name: call.name, input: call.arguments }),
  );
  return { role: 'assistant', parts: [...parts, ...calls] };
}

function checkMessages(messages: ChatMessage[], request: SimulatedRequest): void {
  const open = new Set<string>();
  const lastQuestion = messages.findLastIndex(({ role }) => role === 'user');
  function checkAnswered(): void {
    if (open.size === 0) return;
    refuse(
      `An assistant message with 'tool_calls' must be followed by tool messages responding to each 'tool_call_id'. The following tool_call_ids did not have response messages: ${[...open].join(', ')}`,
    );
  }
  for (const [index, message] of messages.entries()) {
    if (message.role === 'system' && request.model === 'o1-mini') {
      refuse(`Unsupported value: 'messages[${index}].role' does not support 'system' with this model.`);
    }
    if (message.role !== 'tool') checkAnswered();
    else if (!open.delete(message.tool_call_id)) {
      refuse(
        "Invalid parameter: messages with role 'tool' must be a response to a preceeding message with 'tool_calls'.",
      );
    }
    if (message.role !== 'assistant') continue;
    const calls = message.tool_calls ?? [];
    if (calls.length === 0 && (message.content ?? null) === null) {
      refuse(`Invalid value for 'messages[${index}].content': expected a string, got null.`);
    }
    for (const { id } of calls) open.add(id);
    if (isOpenAiHosted(request) && calls.some(({ id }) => id.length > MAX_CALL_ID_LENGTH)) {
      refuse(
        `Invalid 'messages[${index}].tool_calls[0].id': string too long. Expected a string with maximum length ${MAX_CALL_ID_LENGTH}.`,
      );
    }
    const [first] = calls;
    if (!first || index < lastQuestion || !signsToolCalls(request)) continue;
    const accepted = [signReasoning(first.function.name), ...STAND_IN_SIGNATURES];
    if (!accepted.includes(first.extra_content?.google.thought_signature ?? '')) {
      refuse('Function call is missing a thought_signature in functionCall parts.');
    }
  }
  checkAnswered();
}

function checkSettings(body: ChatRequest, request: SimulatedRequest, model: string): void {
  if (body.stream_options && !body.stream) {
    refuse("The 'stream_options' parameter is only allowed when 'stream' is enabled.");
  }
  for (const field of ['tool_choice', 'parallel_tool_calls'] as const) {
    if (body[field] !== undefined && !body.tools) {
      refuse(`Invalid value for '${field}': '${field}' is only allowed when 'tools' are specified.`);
    }
  }
  const unknown = ['prompt_cache_key', 'safety_identifier'].find((field) => field in body);
  if (request.service === 'google' && unknown) {
    refuse(`Invalid JSON payload received. Unknown name "${unknown}": Cannot find field.`);
  }
  const { sampling, chatRefusesTools } = quirksOf(model);
  if (!isOpenAiHosted(request) || sampling !== 'none') return;
  const effort = body.reasoning_effort ?? (chatRefusesTools === 'unless_none' ? 'medium' : 'none');
  if (chatRefusesTools && body.tools && effort !== 'none') {
    refuse(
      `Function tools with reasoning_effort are not supported for ${model} in /v1/chat/completions. To use function tools, use /v1/responses or set reasoning_effort to 'none'.`,
    );
  }
  if (body.max_tokens) {
    refuse(
      "Unsupported parameter: 'max_tokens' is not supported with this model. Use 'max_completion_tokens' instead.",
    );
  }
  if (body.stop) refuse("Unsupported parameter: 'stop' is not supported with this model.");
}

export function chatPrompt(request: SimulatedRequest): Prompt {
  const model = modelOf(request);
  // Self-hosted servers take settings of their own.
  const shape = request.service === 'compatible' ? chatShape.strip() : chatShape;
  const body: ChatRequest = parseShape(shape, request.body, describeAsOpenAi);
  checkMessages(body.messages, request);
  checkSettings(body, request, model);
  const { tool_choice: choice, response_format, reasoning_effort: effort } = body;
  const format = response_format && { ...response_format.json_schema, type: response_format.type };
  const read: Omit<Prompt, 'sampling'> = {
    model,
    system: [],
    turns: mergeTurns(body.messages.map(turnOf)),
    tools: (body.tools ?? []).map(({ function: { name, description, parameters = {}, strict } }) => ({
      name,
      description,
      schema: parameters,
      strict: strict ?? false,
    })),
    toolChoice: typeof choice === 'object' ? choice.function : toolModeOf(choice),
    maxTokens: body.max_completion_tokens ?? body.max_tokens ?? undefined,
    stop: [body.stop ?? []].flat(),
  };
  return completePrompt(read, body, { format, effort, isShown: !isOpenAiHosted(request) });
}

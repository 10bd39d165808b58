import { mergeTurns, type Part, type Prompt, type Tool, type Turn } from '../model/prompt.ts';
import { quirksOf } from '../model/quirks.ts';
import { signReasoning } from '../model/signature.ts';
import type { SimulatedRequest, State } from '../operation.ts';
import { Refusal, refuse } from '../refusal.ts';
import { type Content, type Item, OPENAI_ONLY_ITEMS, type ResponsesRequest } from './responses-shape.ts';
import { completePrompt, isOpenAiHosted, mediaPart, modelOf, toolModeOf } from './rules.ts';

const RESERVED_NAMESPACES = ['functions', 'web', 'image_gen', 'browser', 'python'];
const ID_PREFIXES: Record<string, string> = {
  message: 'msg',
  function_call: 'fc',
  custom_tool_call: 'ctc',
  reasoning: 'rs',
};

export const ENCRYPTED_REASONING = `rsn_${signReasoning('encrypted')}`;

function partsOf(content: Content): Part[] {
  if (typeof content === 'string') return [{ type: 'text', text: content }];
  return content.map((part) => {
    if (part.type === 'input_image') return mediaPart('image', part.image_url);
    if (part.type !== 'input_file') return { type: 'text', text: part.type === 'refusal' ? part.refusal : part.text };
    if (part.file_data && !part.filename) refuse("Missing required parameter: 'filename'.");
    return mediaPart('document', part.file_data);
  });
}

function turnOf(item: Item): Turn {
  const said = (part: Part): Turn => ({ role: 'assistant', parts: [part] });
  switch (item.type) {
    case 'message':
      return { role: item.role === 'developer' ? 'system' : item.role, parts: partsOf(item.content) };
    case 'function_call':
      return said({ type: 'call', id: item.call_id, name: item.name, input: item.arguments });
    case 'custom_tool_call':
      return said({ type: 'call', id: item.call_id, name: item.name, input: item.input });
    case 'function_call_output':
    case 'custom_tool_call_output':
      return { role: 'user', parts: [{ type: 'result', id: item.call_id, parts: partsOf(item.output) }] };
    case 'reasoning':
      return said({ type: 'reasoning', text: '' });
    case 'item_reference':
      throw new Refusal(404, `Item with id '${item.id}' not found.`);
    default:
      if (!item.call_id) return said({ type: 'text', text: JSON.stringify(item) });
      if (item.type.endsWith('_output')) {
        return { role: 'user', parts: [{ type: 'result', id: item.call_id, parts: [] }] };
      }
      return said({ type: 'call', id: item.call_id, name: item.type, input: {} });
  }
}

function checkItem(item: Item, at: string, request: SimulatedRequest, state: State): void {
  const prefix = ID_PREFIXES[item.type];
  if (isOpenAiHosted(request) && prefix && typeof item.id === 'string' && !item.id.startsWith(prefix)) {
    refuse(`Invalid '${at}.id': '${item.id}'. Expected an ID that begins with '${prefix}'.`);
  }
  if (!isOpenAiHosted(request) && OPENAI_ONLY_ITEMS.some((type) => type === item.type)) {
    refuse(`Invalid '${at}': the item of type '${item.type}' did not match any expected variant.`);
  }
  if (item.type === 'message' && typeof item.content !== 'string') {
    const wrong = item.content.find(({ type }) => type.startsWith('input_') === (item.role === 'assistant'));
    if (wrong) {
      refuse(`Invalid value: '${wrong.type}' is not supported in '${at}', a message with the role '${item.role}'.`);
    }
  }
  if (item.type !== 'reasoning') return;
  const { encrypted_content: encrypted, id } = item;
  if (encrypted && encrypted !== ENCRYPTED_REASONING && !state.trustedSignatures.has(encrypted)) {
    throw new Refusal(400, `The encrypted content for item ${id} could not be verified.`, 'invalid_encrypted_content');
  }
  if (!encrypted && !item.content?.length && id && request.body.store === false) {
    throw new Refusal(404, `Item with id '${id}' not found. Items are not persisted when \`store\` is set to false.`);
  }
}

/** GPT-5 models on Bedrock use one call id again in every turn, so ids are matched in order and not as a set. */
function checkToolPairs(turns: Turn[]): void {
  const open: string[] = [];
  for (const part of turns.flatMap(({ parts }) => parts)) {
    if (part.type === 'call') open.push(part.id);
    if (part.type !== 'result') continue;
    if (!open.includes(part.id)) refuse(`No tool call found for function call output with call_id ${part.id}.`);
    open.splice(open.indexOf(part.id), 1);
  }
  if (open.length > 0) refuse(`No tool output found for function call ${open[0]}.`);
}

function toolsOf(tools: ResponsesRequest['tools'], request: SimulatedRequest, namespace?: string): Tool[] {
  const onBedrock = request.service === 'mantle' || request.service === 'bedrock';
  return tools.flatMap((tool): Tool[] => {
    if (tool.type === 'namespace') {
      if (onBedrock && RESERVED_NAMESPACES.includes(tool.name)) {
        refuse(`Invalid 'tools': the namespace '${tool.name}' is reserved.`);
      }
      return toolsOf(tool.tools, request, tool.name);
    }
    if (tool.type === 'function') {
      return [
        {
          name: tool.name,
          namespace,
          description: tool.description ?? '',
          schema: tool.parameters ?? {},
          strict: tool.strict ?? false,
        },
      ];
    }
    if (/^(custom|apply_patch|(local_)?shell)$/.test(tool.type) ? onBedrock : request.service === 'bedrock') {
      refuse(`Invalid 'tools': the tool type '${tool.type}' is not supported.`);
    }
    return tool.type === 'custom' ? [{ name: tool.name, namespace }] : [];
  });
}

function historyOf({ previous_response_id: id }: ResponsesRequest, state: State): Turn[] {
  if (!id) return [];
  const stored = state.storedResponses.get(id);
  if (!stored) throw new Refusal(400, `Previous response with id '${id}' not found.`, 'previous_response_not_found');
  return stored.history;
}

export function responsesPrompt(body: ResponsesRequest, request: SimulatedRequest, state: State): Prompt {
  const model = modelOf(request);
  if (request.service === 'bedrock' && model.includes('gpt-oss')) {
    refuse(`The model '${model}' does not support the Responses API.`);
  }
  const items: Item[] =
    typeof body.input === 'string' ? [{ type: 'message', role: 'user', content: body.input }] : body.input;
  for (const [index, item] of items.entries()) checkItem(item, `input[${index}]`, request, state);
  const turns = mergeTurns([...historyOf(body, state), ...items.map(turnOf)]);
  checkToolPairs(turns);

  const { tool_choice: choice, reasoning } = body;
  const named = typeof choice === 'object' && choice.name !== undefined ? { name: choice.name } : 'auto';
  const shown = reasoning?.summary || quirksOf(model).alwaysReasons;
  const read: Omit<Prompt, 'sampling'> = {
    model,
    system: body.instructions ? [{ type: 'text', text: body.instructions }] : [],
    turns,
    tools: toolsOf(body.tools, request),
    toolChoice: typeof choice === 'string' ? toolModeOf(choice) : named,
    maxTokens: body.max_output_tokens ?? undefined,
  };
  return completePrompt(read, body, { format: body.text?.format, effort: reasoning?.effort, isShown: Boolean(shown) });
}

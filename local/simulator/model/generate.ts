import { hash } from 'node:crypto';
import type { State } from '../operation.ts';
import { latestQuestion, latestResults, type Prompt, type Tool, textsOf } from './prompt.ts';
import { argumentText, type Reply, type ScriptedReply, type ToolCall } from './reply.ts';
import { sampleOf } from './sample.ts';
import { signReasoning } from './signature.ts';
import { BYTES_PER_TOKEN, countTokens } from './tokens.ts';

const REASONING = 'Simulated reasoning: read the request, then answer it.';
const QUOTED_CHARACTERS = 200;
/** An agent brings many tools, and calling one that nobody asked for could do harm on the user's machine. */
const FEW_TOOLS = 3;

type Draft = Pick<Reply, 'text' | 'toolCalls' | 'stopSequence'> & { reasoning: string[]; truncated?: boolean };

const words = (text: string): string[] => text.match(/\s*\S+|\s+/g) ?? [];
const pieces = (text: string | string[] = []): string[] => (typeof text === 'string' ? words(text) : text);
const quote = (text: string): string => text.slice(0, QUOTED_CHARACTERS).toWellFormed();

function toolsToCall(prompt: Prompt): Tool[] {
  const { tools, toolChoice = 'auto' } = prompt;
  if (typeof toolChoice === 'object') return tools.filter(({ name }) => name === toolChoice.name).slice(0, 1);
  if (tools.length === 0 || toolChoice === 'none') return [];
  if (toolChoice === 'auto' && latestResults(prompt).length > 0) return [];
  const mentioned = new Set(
    latestQuestion(prompt)
      .at(-1)
      ?.match(/[\w-]+/g),
  );
  const named = tools.filter(({ name }) => mentioned.has(name));
  if (named.length > 0) return prompt.singleToolCall ? named.slice(0, 1) : named;
  return toolChoice === 'any' || (tools.length <= FEW_TOOLS && !prompt.outputSchema) ? tools.slice(0, 1) : [];
}

function textFor(prompt: Prompt): string {
  if (prompt.outputSchema) return JSON.stringify(sampleOf(prompt.outputSchema));
  const results = latestResults(prompt).map(({ parts }) => quote(textsOf(parts).join(' ')));
  if (results.length > 0) return `This is a simulated reply. The tools returned: ${results.join('; ')}`;
  return `This is a simulated reply. You said: ${quote(latestQuestion(prompt).at(-1) ?? 'nothing')}`;
}

function toolCallsOf(prompt: Prompt, calls: NonNullable<ScriptedReply['toolCalls']>): ToolCall[] {
  return calls.map(({ name, input, id }, index) => {
    const tool = prompt.tools.find((candidate) => candidate.name === name);
    const sampled = (): unknown =>
      tool && !tool.schema ? 'simulated input' : sampleOf(tool?.schema, { requiredOnly: !tool?.strict });
    return {
      id: id ?? `sim_${prompt.turns.length}_${index}`,
      name,
      namespace: tool?.namespace,
      input: input ?? sampled(),
    };
  });
}

function stopEarly(draft: Draft, sequences: string[]): Draft {
  const text = draft.text.join('');
  const [stopSequence] = sequences
    .filter((sequence) => sequence !== '' && text.includes(sequence))
    .sort((a, b) => text.indexOf(a) - text.indexOf(b));
  if (stopSequence === undefined) return draft;
  return { ...draft, text: words(text.slice(0, text.indexOf(stopSequence))), stopSequence };
}

/** A tool call that does not fit is left out whole. */
function truncate(draft: Draft, maxTokens: number): Draft {
  let left = maxTokens;
  let truncated = false;
  function fit(all: string[]): string[] {
    const text = all.join('');
    const room = Math.max(0, left);
    left -= countTokens(text);
    if (left >= 0 || text === '') return all;
    truncated = true;
    const { read } = new TextEncoder().encodeInto(text, new Uint8Array(room * BYTES_PER_TOKEN));
    return words(text.slice(0, read));
  }
  const reasoning = fit(draft.reasoning);
  const text = fit(draft.text);
  const toolCalls = draft.toolCalls.filter((call) => fit([call.name + argumentText(call)]) && !truncated);
  return truncated ? { reasoning, text, toolCalls, truncated } : draft;
}

function draftOf(prompt: Prompt, scripted: ScriptedReply): Draft {
  const reasoning = pieces(scripted.reasoning ?? (prompt.reasoning && REASONING));
  const limited = (draft: Draft): Draft =>
    truncate(stopEarly(draft, prompt.stop ?? []), prompt.maxTokens ?? Number.POSITIVE_INFINITY);
  if (scripted.text !== undefined || scripted.toolCalls) {
    const draft = { reasoning, text: pieces(scripted.text), toolCalls: toolCallsOf(prompt, scripted.toolCalls ?? []) };
    return scripted.obeysLimits ? limited(draft) : draft;
  }
  const toolCalls = toolCallsOf(prompt, toolsToCall(prompt));
  return limited({ reasoning, toolCalls, text: toolCalls.length > 0 ? [] : words(textFor(prompt)) });
}

function stopReasonOf({ truncated, stopSequence, toolCalls }: Draft): Reply['stopReason'] {
  if (truncated) return 'max_tokens';
  if (stopSequence !== undefined) return 'stop_sequence';
  return toolCalls.length > 0 ? 'tool_use' : 'end_turn';
}

/** The same prompt always gets the same content, whatever the protocol and whether or not it is streamed. */
export function generateReply(prompt: Prompt, script: ScriptedReply | undefined, { cache }: State): Reply {
  const scripted = script ?? {};
  const draft = draftOf(prompt, scripted);
  const { text, toolCalls, stopSequence } = draft;
  const reasoningTokens = countTokens(draft.reasoning.join(''));
  const written = [text.join(''), ...toolCalls.map((call) => call.name + argumentText(call))];
  const outputTokens = draft.truncated
    ? (prompt.maxTokens ?? 0)
    : written.reduce((sum, part) => sum + countTokens(part), reasoningTokens);
  const shown = prompt.reasoning === 'hidden' && !scripted.reasoning ? [] : draft.reasoning;
  return {
    id: hash('sha256', `${prompt.turns.length} ${written}`, 'hex').slice(0, 24),
    reasoning: draft.reasoning.length > 0 ? { pieces: shown, signature: signReasoning(shown.join('')) } : undefined,
    text,
    toolCalls,
    stopReason: scripted.stopReason ?? stopReasonOf(draft),
    stopSequence,
    usage: { ...cache.bill(prompt), outputTokens, reasoningTokens, ...scripted.usage },
  };
}

import { latestQuestion, latestResults, type Prompt } from './model/prompt.ts';
import { refuse } from './refusal.ts';
import type { Behaviour } from './script.ts';

const MARKER = /\[\[simulate (\w+) ?((?:[^{}\]]{1,200}?)(?:\{.{0,4000}?\}(?: on [\w.:-]+)?)?|)\]\]/g;
const USAGE = 'fail STATUS, stall SECONDS, slow MILLISECONDS, cut, error, words COUNT or tool NAME {JSON}';

function numberIn(text: string, min: number, max: number): number {
  const value = Number(text);
  if (text !== '' && value >= min && value <= max) return value;
  return refuse(`The simulator's marker needs a number from ${min} to ${max}.`);
}

function toolCall(argument: string): { name: string; input: unknown } {
  const [name = '', ...rest] = argument.split(' ');
  try {
    return { name, input: JSON.parse(rest.join(' ') || '{}') };
  } catch {
    return refuse("The simulator's tool marker needs JSON after the tool's name.");
  }
}

/** What `[[simulate ...]]` markers in the latest user message ask for. `on TEXT` limits one to model ids with that text. */
export function markedBehaviour(prompt: Prompt): Behaviour {
  const behaviour: Behaviour = {};
  const toolCalls = [];
  for (const [, verb, rest = ''] of latestQuestion(prompt).join('\n').matchAll(MARKER)) {
    const [, argument = rest, model = ''] = /^(.*?) ?\bon ([\w.:-]+)$/.exec(rest) ?? [];
    if (!prompt.model.includes(model)) continue;
    if (verb === 'fail') behaviour.fail = Math.trunc(numberIn(argument, 400, 599));
    else if (verb === 'stall') behaviour.stall = { ms: numberIn(argument, 0, 900) * 1000 };
    else if (verb === 'slow') behaviour.eventDelayMs = numberIn(argument, 0, 60_000);
    else if (verb === 'cut') behaviour.cut = { afterEvents: 5 };
    else if (verb === 'error') behaviour.exception = { afterEvents: 5 };
    else if (verb === 'tool') toolCalls.push(toolCall(argument));
    else if (verb === 'words') {
      behaviour.reply = {
        text: Array.from({ length: numberIn(argument, 1, 100_000) }, () => 'sim '),
        obeysLimits: true,
      };
    } else refuse(`The simulator has no marker "${verb}". Use ${USAGE}.`);
  }
  if (toolCalls.length > 0 && latestResults(prompt).length === 0) behaviour.reply = { toolCalls, obeysLimits: true };
  return behaviour;
}

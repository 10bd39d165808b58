import type { JsonObject } from '../base/json.ts';
import type { Abilities } from '../contracts/config/abilities.ts';
import { textOf } from '../formats/provider/wire.ts';

/** Whether an entry of `/models` is that model. Ollama adds a tag, and llama-server has aliases. */
export function isListedAs({ id, aliases }: JsonObject, wanted: string): boolean {
  return id === wanted || id === `${wanted}:latest` || (Array.isArray(aliases) && aliases.includes(wanted));
}

/** llama-server's `/props` has the chat template, and the variables that it reads are how the model is told to reason. */
export function reasoningInProps(props: JsonObject): Abilities['reasoning'] | undefined {
  const template = textOf(props.chat_template);
  const hasSwitch = /\benable_thinking\b/.test(template);
  const switched = hasSwitch && { switch: 'chat_template_kwargs.enable_thinking' };
  if (/\breasoning_effort\b/.test(template)) {
    return { form: 'effort', field: 'chat_template_kwargs.reasoning_effort', ...switched };
  }
  // It may reason unasked, so a team's cap must apply to a call that names no effort.
  return hasSwitch
    ? { form: 'tokens', field: 'thinking_budget_tokens', default_effort: 'high', ...switched }
    : undefined;
}

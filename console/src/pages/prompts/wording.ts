import type { EvalCase, PromptDefinition } from '../../../../lambdas/core/prompts/definition.ts';
import { words } from '../../format.ts';

export const asText = (value: unknown): string => (typeof value === 'string' ? value : (JSON.stringify(value) ?? ''));

/** The system text and the messages, each under its name. */
export function turnsOf({ system, messages }: PromptDefinition): Map<string, string> {
  const turns = messages.map(({ role, content }, at) => [`Message ${at + 1}, ${role}`, content] as const);
  return new Map([...(system ? [['System', system] as const] : []), ...turns]);
}

function lines(fields: object): string {
  const given = Object.entries(fields).filter(([, value]) => value !== undefined);
  return given.map(([name, value]) => `${name}: ${asText(value)}`).join('\n');
}

export function givenIn({ variables, input, source }: EvalCase): string {
  const named = Object.entries(variables).map(([name, value]) => [`{{${name}}}`, value]);
  return lines({ ...Object.fromEntries(named), Message: input, Source: source });
}

export function expectedOf({ expect: { exact, contains, pattern, json_schema, judge } }: EvalCase): string {
  return lines({
    'Is exactly': exact,
    Contains: contains,
    Matches: pattern,
    'Fits the schema': json_schema,
    'The judge finds': judge,
  });
}

export const caseTitle = ({ name }: EvalCase, at: number): string => name ?? words(`case ${at + 1}`);

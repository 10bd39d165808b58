import { type Command, InvalidArgumentError, Option } from 'commander';
import { isJsonObject, type Json, type JsonObject } from '../lambdas/core/base/json.ts';

/** A flag that sets one field of an item. `path` is the field, such as `limits.rpm`. */
export type Field = [flag: string, path: string, type: keyof typeof PARSERS, description: string];

export function parseNumber(text: string): number {
  // Number() alone would read an empty flag as 0, and "0x10" as 16.
  if (!/^-?(\d+\.?\d*|\.\d+)$/.test(text)) throw new InvalidArgumentError('Give a plain number, such as 1500 or 2.5.');
  return Number(text);
}

export function parseList(text: string): string[] {
  return text
    .split(',')
    .map((entry) => entry.trim())
    .filter(Boolean);
}

function parseDeployment(text: string): Json {
  const [, provider, id, region] = /^([^/]+)\/(.+?)(?:@([a-z]+(?:-[a-z]+)+-?\d))?$/.exec(text) ?? [];
  if (!provider) throw new InvalidArgumentError(`Write "${text}" as provider/id, such as bedrock/${text}.`);
  return { provider, id, region };
}

function parsePair(text: string): [string, string] {
  const [name = '', value] = text.split(/=(.*)/s);
  if (value === undefined) throw new InvalidArgumentError(`Write "${text}" as name=value.`);
  return [name.trim(), value.trim()];
}

const PARSERS = {
  pairs: (text: string): Json => Object.fromEntries(parseList(text).map(parsePair)),
  deployments: (text: string): Json => parseList(text).map(parseDeployment),
  text: (text: string): Json => text,
  number: parseNumber,
  list: parseList,
  targets: (text: string): Json => parseList(text).map((model) => ({ model })),
};

export function withFields(command: Command, fields: readonly Field[]): Command {
  for (const [flag, , type, description] of fields) {
    command.addOption(new Option(flag, description).argParser(PARSERS[type]));
  }
  return command;
}

function withValue(item: JsonObject, [name = '', ...rest]: string[], value: Json | undefined): JsonObject {
  const inner = item[name];
  return { ...item, [name]: rest.length === 0 ? value : withValue(isJsonObject(inner) ? inner : {}, rest, value) };
}

/** `item` with the fields that were given as flags, and without those named in `--unset`. */
export function applyFields(item: JsonObject, fields: readonly Field[], flags: Record<string, unknown>): JsonObject {
  let result = item;
  for (const path of (flags.unset as string[] | undefined) ?? []) {
    const steps = path.split('.');
    const current = steps.reduce<Json | undefined>(
      (value, step) => (isJsonObject(value) ? value[step] : undefined),
      result,
    );
    if (current === undefined) throw new Error(`--unset ${path}: the item has no such field.`);
    result = withValue(result, steps, undefined);
  }
  for (const [flag, path] of fields) {
    const value = flags[new Option(flag).attributeName()] as Json | undefined;
    if (value !== undefined) result = withValue(result, path.split('.'), value);
  }
  return result;
}

export const rateFields = (prefix: string): Field[] => [
  ['--rpm <n>', `${prefix}rpm`, 'number', 'requests a minute'],
  ['--tpm <n>', `${prefix}tpm`, 'number', 'tokens a minute'],
  ['--daily-tokens <n>', `${prefix}daily_tokens`, 'number', 'tokens a day'],
];

export function priceFields(prefix: string): Field[] {
  return [
    ['--input <usd>', `${prefix}input`, 'number', 'USD per million uncached input tokens'],
    ['--output <usd>', `${prefix}output`, 'number', 'USD per million output tokens'],
    ['--cache-read <usd>', `${prefix}cache_read`, 'number', 'the same for cache reads'],
    ['--cache-write <usd>', `${prefix}cache_write`, 'number', 'for five-minute cache writes'],
    ['--cache-write-1h <usd>', `${prefix}cache_write_1h`, 'number', 'for one-hour cache writes'],
  ];
}

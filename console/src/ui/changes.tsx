import { Text } from '@mantine/core';
import type { ReactNode } from 'react';
import { count, dateTime, exactUsd, words } from '../format.ts';
import { Facts } from './layout.tsx';

const NAMES: Record<string, string> = {
  limit_usd: 'Limit',
  limit_tokens: 'Limit in tokens',
  monthly_budget_usd: 'Monthly budget',
  rpm: 'Requests a minute',
  tpm: 'Tokens a minute',
  daily_tokens: 'Tokens a day',
  max_output_tokens: 'Longest reply, in tokens',
  expires_at: 'Until',
  scope: 'Counted for each',
  on_exhausted: 'Once it is spent',
  alert_thresholds: 'Alert at (%)',
  fail_open: 'Lets calls through if the ledger is down',
};

const VALUES: Record<string, string> = {
  'scope org': 'organisation',
  'scope end_user': 'end user',
  'on_exhausted isolated': 'calls are refused',
  'on_exhausted parent_charged': 'the parent is charged',
  'hold worst_case': 'the worst case',
};

/** What the API adds to an item, and nobody sets. */
const BOOKKEEPING = ['etag', 'source', 'updated_at', 'warnings'];

export const fieldName = (name: string): string => NAMES[name] ?? words(name);

const isSection = (field: unknown): field is object =>
  Array.isArray(field) ? field.some(isSection) : typeof field === 'object' && field !== null;

function flatten(value: object | null, prefix = ''): [string, unknown][] {
  const fields = Array.isArray(value) ? value.map((item, at) => [at + 1, item]) : Object.entries(value ?? {});
  return fields.flatMap(([name, field]): [string, unknown][] =>
    isSection(field) ? flatten(field, name === 'limits' ? '' : `${prefix}${name}_`) : [[prefix + name, field]],
  );
}

function shown(name: string, value: unknown): string {
  if (value === undefined && ['rpm', 'tpm', 'daily_tokens'].includes(name)) return 'no limit';
  if (name === 'expires_at' && typeof value === 'string') return dateTime(value);
  if (value === undefined || value === null || value === '') return 'not set';
  if (typeof value === 'boolean') return value ? 'yes' : 'no';
  if (typeof value === 'number' && /(_usd|input|output|cache_read|cache_write|_1h)$/.test(name)) return exactUsd(value);
  if (typeof value === 'number') return Number.isInteger(value) ? count(value) : String(value);
  return Array.isArray(value) ? value.join(', ') || 'none' : (VALUES[`${name} ${value}`] ?? String(value));
}

/** Every field that differs, so that nothing is approved unseen. A side is null when the item is new, or removed. */
export function Changes({ before, after }: { before: object | null; after: object | null }): ReactNode {
  const [was, is] = [new Map(flatten(before)), new Map(flatten(after))];
  const changed = [...new Set([...was.keys(), ...is.keys()])].filter(
    (name) => !BOOKKEEPING.includes(name) && JSON.stringify(was.get(name)) !== JSON.stringify(is.get(name)),
  );
  const lines = changed.map((name) => [
    fieldName(name),
    <span key={name}>
      {before && shown(name, was.get(name))}
      {before && after && ' → '}
      {after && <b>{shown(name, is.get(name))}</b>}
    </span>,
  ]);
  return lines.length > 0 ? <Facts of={Object.fromEntries(lines)} /> : <Text size="sm">No setting differs.</Text>;
}

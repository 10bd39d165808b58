import * as z from 'zod';
import { invalidRequest } from '../../core/base/errors.ts';
import { sumUsd } from '../../core/base/money.ts';
import { isoTime } from '../../core/base/time.ts';
import { TAG_NAME } from '../../core/contracts/config/tags.ts';
import type { Sql, TextRow } from '../../core/infra/audit/athena.ts';
import { chargesSql } from '../../core/infra/audit/charges.ts';
import { KEY, person, tagValue } from '../../core/infra/audit/expressions.ts';
import type { Actor } from '../actor.ts';
import type { ChargebackLine } from '../replies/audit.ts';
import { filterSchema, visibleRecords } from './filters.ts';
import { monthOf, monthSchema, type Period, periodOf } from './period.ts';

const MAX_LINES = 10_000;

const DIMENSIONS: Record<string, string> = {
  team: 'team',
  use_case: 'use_case',
  user: person('user_id'),
  key: KEY,
  end_user: person('end_user'),
  session_id: 'session_id',
  source_ip: 'source_ip',
  user_agent: 'user_agent',
  model: 'model',
  provider: 'provider',
  region: 'region',
  processed_in: 'processed_in',
  day: 'substr(request_timestamp, 1, 10)',
  hour: "substr(request_timestamp, 1, 13) || ':00Z'",
};

function expressionOf(dimension: string): string | undefined {
  const tag = dimension.startsWith('tag:') ? dimension.slice('tag:'.length) : '';
  if (TAG_NAME.test(tag)) return tagValue(tag);
  return Object.hasOwn(DIMENSIONS, dimension) ? DIMENSIONS[dimension] : undefined;
}

const MEASURES = {
  requests: 'sum(calls)',
  refused: 'sum(refusals)',
  prompt_tokens: 'sum(prompt_tokens)',
  completion_tokens: 'sum(completion_tokens)',
  total_tokens: 'sum(total_tokens)',
  cost_usd: 'sum(cost_usd)',
  guardrail_cost_usd: 'sum(guardrail_cost_usd)',
  estimated_cost_usd: 'sum(CASE WHEN usage_estimated THEN cost_usd END)',
  cache_savings_usd: 'sum(cache_savings_usd)',
  in_doubt_usd: 'sum(in_doubt_usd)',
  credit_usd: 'sum(credit_usd)',
};

const dimensionNames = [...Object.keys(DIMENSIONS), 'tag:NAME'];

export const chargebackQuerySchema = filterSchema.extend({
  month: monthSchema.optional().describe('Instead of from and to. Default: this month'),
  group_by: z
    .string()
    .refine(
      (text) => text.split(',').every(expressionOf),
      `must be one or more of ${dimensionNames.join(', ')}, with commas between them`,
    )
    .default('team,model')
    .describe(`One or more of ${dimensionNames.join(', ')}`),
  format: z.enum(['json', 'csv', 'xlsx']).default('json'),
});

type ChargebackQuery = z.output<typeof chargebackQuerySchema>;

const dimensionsOf = ({ group_by }: ChargebackQuery): string[] => [...new Set(group_by.split(','))];

export const chargebackColumns = (query: ChargebackQuery): string[] => [
  ...dimensionsOf(query),
  ...Object.keys(MEASURES),
];

export function chargebackPeriod(query: ChargebackQuery, nowMs: number): Period {
  if (query.from === undefined && query.to === undefined) return monthOf(query.month ?? isoTime(nowMs));
  if (query.month !== undefined) throw invalidRequest('month', 'cannot be given together with from or to');
  return periodOf(query, nowMs);
}

/** Athena folds a column's name to lower case, and a tag's name keeps its own. So a capital goes as `^` and its small letter. */
const aliasOf = (name: string): string => name.replace(/[A-Z]/g, (letter) => `^${letter.toLowerCase()}`);
const nameOf = (alias: string): string => alias.replace(/\^(.)/g, (_, letter: string) => letter.toUpperCase());

export function chargebackSql(actor: Actor, query: ChargebackQuery, period: Period): Sql {
  const dimensions = dimensionsOf(query);
  const selected = [...dimensions.map((name) => [name, expressionOf(name)] as const), ...Object.entries(MEASURES)];
  const list = selected.map(([name, expression]) => `${expression} AS "${aliasOf(name)}"`).join(', ');
  const positions = dimensions.map((_, at) => at + 1).join(', ');
  const { text, values } = visibleRecords(actor, query, period, { through: (rows) => `(${chargesSql(rows)})` });
  return { text: `SELECT ${list} ${text} GROUP BY ${positions} ORDER BY ${positions} LIMIT ${MAX_LINES + 1}`, values };
}

/** A statement that was cut short would look like a whole one, so it is refused. */
export function chargebackLines(rows: TextRow[]): ChargebackLine[] {
  if (rows.length > MAX_LINES) {
    throw invalidRequest('group_by', `gives more than ${MAX_LINES} lines; group by less, or ask for one team`);
  }
  return rows.map((row) => ({
    ...Object.fromEntries(Object.entries(row).map(([alias, value]) => [nameOf(alias), value])),
    ...Object.fromEntries(Object.keys(MEASURES).map((name) => [name, Number(row[name])])),
  })) as ChargebackLine[];
}

export function totalCostUsd(lines: ChargebackLine[]): number {
  return sumUsd(lines.map(({ cost_usd }) => cost_usd));
}

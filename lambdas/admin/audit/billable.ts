import type { Sql, TextRow } from '../../core/infra/audit/athena.ts';
import { chargesSql } from '../../core/infra/audit/charges.ts';
import { AUDIT_COLUMNS } from '../../core/infra/audit/columns.ts';
import type { Actor } from '../actor.ts';
import type { Billable, BillableLine } from '../replies/reconcile.ts';
import { visibleRecords } from './filters.ts';
import type { Period } from './period.ts';

const MAX_LINES = 10_000;

/** A row's prices and cache figures are those of the last model that it tried. */
const ofLastModel = (column: string): string => `CASE WHEN calls = 1 THEN ${column} END`;

const GROUPS = {
  day: 'substr(request_timestamp, 1, 10)',
  team: 'team',
  model: 'model',
  unit_prices: ofLastModel('unit_prices'),
  price_version: ofLastModel('price_version'),
};

const SUMS = {
  prompt_tokens: 'prompt_tokens',
  completion_tokens: 'completion_tokens',
  cache_read_tokens: 'cache_read_tokens',
  cache_write_tokens: ofLastModel('cache_write_tokens'),
  cost_usd: 'cost_usd - guardrail_cost_usd',
  estimated_usd: 'CASE WHEN usage_estimated THEN cost_usd - guardrail_cost_usd END',
  in_doubt_usd: 'in_doubt_usd',
};

const ON_BEDROCK = `kind = 'inference' AND provider IN ('bedrock', 'bedrock-mantle') AND coalesce(api, '') <> 'rerank'
  AND (cost_usd > guardrail_cost_usd OR in_doubt_usd > 0)`;

/** Without `detail`, a shadow call stays with the team whose role made it, as it does on the bill. */
function byRole(rows: string): string {
  const columns = AUDIT_COLUMNS.map(({ name }) =>
    name === 'detail' ? 'CAST(NULL AS VARCHAR) AS detail' : `"${name}"`,
  );
  return `(${chargesSql(`(SELECT ${columns.join(', ')} FROM ${rows} AS made WHERE kind = 'inference')`)})`;
}

export async function readBillable(
  run: (sql: Sql) => Promise<TextRow[]>,
  actor: Actor,
  period: Period,
): Promise<Billable> {
  const selected = [
    ...Object.entries(GROUPS).map(([name, value]) => `${value} AS "${name}"`),
    ...Object.entries(SUMS).map(([name, value]) => `sum(${value}) AS "${name}"`),
  ];
  const positions = Object.keys(GROUPS).map((_, at) => at + 1);
  const more = [{ text: ON_BEDROCK, values: [] }];
  const { text, values } = visibleRecords(actor, {}, period, { more, through: byRole });
  const rows = await run({
    text: `SELECT ${selected.join(', ')} ${text} GROUP BY ${positions.join(', ')} LIMIT ${MAX_LINES + 1}`,
    values,
  });
  if (rows.length > MAX_LINES) return { ...period, too_many: true, items: [] };
  const lineOf = (row: TextRow): BillableLine =>
    Object.assign(row, ...Object.keys(SUMS).map((name) => ({ [name]: Number(row[name]) })));
  return { ...period, too_many: false, items: rows.map(lineOf) };
}

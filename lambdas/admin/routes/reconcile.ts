import * as z from 'zod';
import { createQueryRunner } from '../../core/infra/audit/athena.ts';
import { chargesSql } from '../../core/infra/audit/charges.ts';
import { AUDIT_COLUMNS } from '../../core/infra/audit/columns.ts';
import type { Platform } from '../../core/infra/platform.ts';
import { ORG_READERS } from '../actor.ts';
import { visibleRecords } from '../audit/filters.ts';
import { instantSchema, periodOf } from '../audit/period.ts';
import { type AdminRoute, adminRoute } from '../route.ts';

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

export type BillableLine = Record<'day' | 'team' | 'model', string> &
  Record<'unit_prices' | 'price_version', string | null> &
  Record<keyof typeof SUMS, number>;

const ON_BEDROCK = `kind = 'inference' AND provider IN ('bedrock', 'bedrock-mantle') AND coalesce(api, '') <> 'rerank'
  AND (cost_usd > guardrail_cost_usd OR in_doubt_usd > 0)`;

/** Without `detail`, a shadow call stays with the team whose role made it, as it does on the bill. */
function byRole(rows: string): string {
  const columns = AUDIT_COLUMNS.map(({ name }) =>
    name === 'detail' ? 'CAST(NULL AS VARCHAR) AS detail' : `"${name}"`,
  );
  return `(${chargesSql(`(SELECT ${columns.join(', ')} FROM ${rows} AS made WHERE kind = 'inference')`)})`;
}

export function billableRoutes(platform: Platform): AdminRoute[] {
  const run = createQueryRunner(platform);
  const selected = [
    ...Object.entries(GROUPS).map(([name, value]) => `${value} AS "${name}"`),
    ...Object.entries(SUMS).map(([name, value]) => `sum(${value}) AS "${name}"`),
  ];
  const positions = Object.keys(GROUPS).map((_, at) => at + 1);
  return [
    adminRoute({
      method: 'GET',
      path: '/audit/billable',
      summary: 'What Bedrock should bill for tokens, by day, team, model and price',
      roles: ORG_READERS,
      query: z.strictObject({ from: instantSchema, to: instantSchema }).partial(),
      async handle({ actor, query }) {
        const period = periodOf(query, platform.clock.now());
        const more = [{ text: ON_BEDROCK, values: [] }];
        const { text, values } = visibleRecords(actor, {}, period, { more, through: byRole });
        const rows = await run({
          text: `SELECT ${selected.join(', ')} ${text} GROUP BY ${positions.join(', ')} LIMIT ${MAX_LINES + 1}`,
          values,
        });
        if (rows.length > MAX_LINES) return { body: { ...period, too_many: true, items: [] } };
        const items = rows.map((row) => ({
          ...row,
          ...Object.fromEntries(Object.keys(SUMS).map((name) => [name, Number(row[name])])),
        }));
        return { body: { ...period, too_many: false, items } };
      },
    }),
  ];
}

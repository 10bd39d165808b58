import { rmSync, writeFileSync } from 'node:fs';
import { stringify } from 'csv-stringify/sync';
import { NUMBER_COLUMNS } from '../../lambdas/admin/reconcile/bill.ts';
import { withDuckDb } from '../../local/audit/duckdb.ts';

/** How the Price List names each model's tokens, and its rates in USD for a million. */
const PRODUCTS: Record<string, any> = {
  'nova-pro': {
    code: 'AmazonBedrock',
    name: 'Amazon Bedrock',
    unit: ['1K tokens', 1e3],
    types: { input: 'USE1-NovaPro-input-tokens', output: 'USE1-NovaPro-output-tokens' },
    rates: { input: 0.8, output: 3.2 },
  },
  'claude-sonnet-4-5': {
    code: '5g1lq3vtdmdgzbdv0b2r5c9xk',
    name: 'Claude Sonnet 4.5 (Amazon Bedrock Edition)',
    unit: ['Units', 1e6],
    types: {
      input: 'USE1-MP:USE1_InputTokenCount_Global-Units',
      output: 'USE1-MP:USE1_OutputTokenCount_Global-Units',
      cache_read: 'USE1-MP:USE1_CacheReadInputTokenCount_Global-Units',
      cache_write: 'USE1-MP:USE1_CacheWriteInputTokenCount_Global-Units',
    },
    rates: { input: 3, output: 15, cache_read: 0.3, cache_write: 3.75 },
  },
};

export const sessionOf = (role: string, session: string) => `arn:aws:sts::123456789012:assumed-role/${role}/${session}`;
export const teamSession = (team: string) => sessionOf(`gatehouse-us-east-1-team-${team}`, `gatehouse-${team}`);

export interface Use {
  day: string;
  principal: string;
  model: string;
  tokens: Record<string, number>;
}

/** Line items in CUR 2.0's columns. */
export function billOf(uses: Use[], percentOff: Record<string, number> = {}): Record<string, any>[] {
  const item = (day: string, name: string, fields: object) => ({
    bill_billing_period_start_date: `${day.slice(0, 7)}-01T00:00:00.000Z`,
    line_item_currency_code: 'USD',
    line_item_iam_principal: '',
    line_item_line_item_type: 'Usage',
    line_item_net_unblended_cost: 7.5,
    line_item_product_code: 'AmazonBedrock',
    line_item_unblended_cost: 7.5,
    line_item_usage_account_id: '123456789012',
    line_item_usage_amount: 50_000,
    line_item_usage_start_date: `${day}T10:00:00.000Z`,
    line_item_usage_type: '',
    pricing_unit: '',
    product: JSON.stringify({ product_name: name, region: 'us-east-1' }),
    product_region_code: 'us-east-1',
    ...fields,
  });
  const tokenItems = uses.flatMap(({ day, principal, model, tokens }) => {
    const { code, name, unit, types, rates } = PRODUCTS[model];
    const used = Object.entries(tokens).filter(([, count]) => count > 0);
    return used.map(([kind, count]) =>
      item(day, name, {
        line_item_iam_principal: principal,
        line_item_product_code: code,
        line_item_usage_type: types[kind],
        line_item_usage_amount: count / unit[1],
        pricing_unit: unit[0],
        line_item_unblended_cost: Number(((count * rates[kind]) / 1e6).toFixed(10)),
        line_item_net_unblended_cost: Number(
          ((count * rates[kind] * (100 - (percentOff[model] ?? 0))) / 1e8).toFixed(10),
        ),
      }),
    );
  });
  const { day } = uses[0]!;
  return [
    ...tokenItems,
    item(day, 'Amazon Bedrock', { line_item_usage_type: 'USE1-Guardrail-ContentPolicyUnitsConsumed' }),
    item(day, 'AWS Lambda', { line_item_product_code: 'AWSLambda', line_item_usage_type: 'Request' }),
  ];
}

export const csvOf = (items: object[], delimiter = ',') => stringify(items, { header: true, delimiter });

/** As AWS delivers it: `product` is a map, and the times are timestamps. `more` adds columns. */
export async function writeParquet(path: string, items: object[], more = '') {
  writeFileSync(`${path}.source`, csvOf(items));
  const changed = `CAST(CAST(product AS JSON) AS MAP(VARCHAR, VARCHAR)) AS product,
    CAST(line_item_usage_start_date AS TIMESTAMP) AS line_item_usage_start_date,
    ${Object.values(NUMBER_COLUMNS).map((name) => `CAST(${name} AS DOUBLE) AS ${name}`)}`;
  const rows = `SELECT * REPLACE (${changed}) ${more} FROM read_csv('${path}.source', hive_partitioning = false)`;
  await withDuckDb((db) => db.run(`SET TimeZone = 'UTC'; COPY (${rows}) TO '${path}' (FORMAT parquet)`));
  rmSync(`${path}.source`);
  return path;
}

export const SMALL_BILL = csvOf(
  billOf([{ day: '2025-03-17', principal: sessionOf('lab', 'notebook'), model: 'nova-pro', tokens: { input: 50e6 } }]),
);

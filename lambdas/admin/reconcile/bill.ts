import { messageOf } from '../../lambdas/core/base/errors.ts';

export const TEXT_COLUMNS = {
  type: 'line_item_line_item_type',
  usageType: 'line_item_usage_type',
  productCode: 'line_item_product_code',
  unit: 'pricing_unit',
  principal: 'line_item_iam_principal',
  region: 'product_region_code',
  currency: 'line_item_currency_code',
} as const;

export const NUMBER_COLUMNS = {
  amount: 'line_item_usage_amount',
  listUsd: 'line_item_unblended_cost',
  netUsd: 'line_item_net_unblended_cost',
} as const;

export const START_COLUMN = 'line_item_usage_start_date';

/** A day's total of the Bedrock line items that are otherwise alike. A column that the bill lacks is empty text. */
export interface BillLine extends Record<keyof typeof TEXT_COLUMNS, string> {
  day: string;
  productName: string;
  amount: number;
  listUsd: number;
  /** After discounts. Only an account that has some is given this column. */
  netUsd: number | undefined;
}

const REQUIRED = [
  START_COLUMN,
  TEXT_COLUMNS.type,
  TEXT_COLUMNS.usageType,
  NUMBER_COLUMNS.amount,
  NUMBER_COLUMNS.listUsd,
];

export function requireColumns(has: (column: string) => boolean): void {
  const lacking: string[] = REQUIRED.filter((column) => !has(column));
  // Only this tells one Marketplace model, such as Claude, from another.
  if (!has('product') && !has('product_product_name')) lacking.push('product');
  if (lacking.length > 0) throw new Error(`it has no column ${lacking.join(', ')}. Export CUR 2.0 with every column.`);
}

/** Sums a table of CUR 2.0 into `BillLine`s, in Athena or DuckDB. They differ only in how a map is read. */
export function billSql(table: string, columns: string[], nameInMap: string, condition = 'true'): string {
  const has = (column: string): boolean => columns.some((name) => name.toLowerCase() === column);
  requireColumns(has);
  const text = (column: string): string => (has(column) ? `coalesce(${column}, '')` : "''");
  const number = (column: string): string => `sum(CAST(${has(column) ? column : 'NULL'} AS DOUBLE))`;
  const name = has('product_product_name') ? 'product_product_name' : nameInMap;
  const groups = {
    day: `substr(CAST(${START_COLUMN} AS VARCHAR), 1, 10)`,
    productName: `coalesce(${name}, '')`,
    ...Object.fromEntries(Object.entries(TEXT_COLUMNS).map(([field, column]) => [field, text(column)])),
  };
  const sums = Object.entries(NUMBER_COLUMNS).map(([field, column]) => [field, number(column)]);
  const list = [...Object.entries(groups), ...sums].map(
    ([field = '', value]) => `${value} AS "${field.toLowerCase()}"`,
  );
  const positions = Object.keys(groups).map((_, at) => at + 1);
  return `SELECT ${list.join(', ')} FROM ${table}
WHERE ${condition} AND lower(${groups.productName} || ${text(TEXT_COLUMNS.productCode)}) LIKE '%bedrock%'
GROUP BY ${positions.join(', ')}`;
}

/** A row of `billSql`, whose names are in lower case because Athena would make them so. */
export function lineOfRow(row: Record<string, unknown>): BillLine {
  const texts = ['day', 'productName', ...Object.keys(TEXT_COLUMNS)].map((name) => [
    name,
    row[name.toLowerCase()] ?? '',
  ]);
  return {
    ...Object.fromEntries(texts),
    amount: Number(row.amount),
    listUsd: Number(row.listusd),
    netUsd: row.netusd === null ? undefined : Number(row.netusd),
  };
}

export async function reading<Result>(source: string, work: Promise<Result>): Promise<Result> {
  try {
    return await work;
  } catch (cause) {
    throw new Error(`${source} cannot be read as a bill: ${messageOf(cause).split('\n', 1)[0]}`, { cause });
  }
}

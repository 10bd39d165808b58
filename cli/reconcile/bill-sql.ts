import {
  type BillLine,
  NUMBER_COLUMNS,
  requireColumns,
  START_COLUMN,
  TEXT_COLUMNS,
} from '../../lambdas/admin/reconcile/bill.ts';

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

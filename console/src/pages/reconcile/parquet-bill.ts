import { asyncBufferFromBlob, parquetMetadataAsync, parquetReadObjects, parquetSchema } from 'hyparquet';
import { type BillLine, COLUMNS, requireColumns } from '../../../../lambdas/admin/reconcile/bill.ts';
import { isOfBedrock, type Row, sumRows } from '../../../../lambdas/admin/reconcile/rows.ts';

const textOf = (value: unknown): string => (value instanceof Date ? value.toISOString() : String(value ?? ''));

/** One group of rows is in memory at a time. */
async function* bedrockRows(blob: Blob): AsyncGenerator<Row> {
  const file = asyncBufferFromBlob(blob);
  const metadata = await parquetMetadataAsync(file);
  const names = new Map(parquetSchema(metadata).children.map(({ element: { name } }) => [name.toLowerCase(), name]));
  requireColumns((column) => names.has(column));
  const columns = COLUMNS.flatMap((column) => names.get(column) ?? []);
  let line = 0;
  for (const group of metadata.row_groups) {
    const range = { rowStart: line, rowEnd: line + Number(group.num_rows) };
    for (const item of await parquetReadObjects({ file, metadata, columns, ...range })) {
      const cell = (column: string): string => textOf(item[names.get(column) ?? '']);
      const productName = cell('product_product_name') || textOf(item[names.get('product') ?? '']?.product_name);
      const row = { line: ++line, productName, cell };
      if (isOfBedrock(row)) yield row;
    }
  }
}

export const readParquetBill = (blob: Blob): Promise<BillLine[]> => sumRows(bedrockRows(blob), { decimal: '.' });

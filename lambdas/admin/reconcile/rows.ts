import { messageOf } from '../../core/base/errors.ts';
import { type BillLine, NUMBER_COLUMNS, START_COLUMN, TEXT_COLUMNS } from './bill.ts';
import { readDay, readNumber, type Spelling } from './spelling.ts';

/** One line item of a file. */
export interface Row {
  line: number;
  productName: string;
  /** Empty for a column that the file lacks. */
  cell(column: string): string;
}

export function isOfBedrock({ line, productName, cell }: Row): boolean {
  if (!productName && /-MP:.*token/i.test(cell(TEXT_COLUMNS.usageType))) {
    throw new Error(`line ${line} has Marketplace tokens, and no product name to say whose.`);
  }
  return /bedrock/i.test(productName + cell(TEXT_COLUMNS.productCode));
}

function lineOf({ cell, productName }: Row, spelling: Spelling): [key: string, line: BillLine] {
  const number = (column: string): number => readNumber(cell(column), spelling);
  const texts = {
    day: readDay(cell(START_COLUMN), spelling),
    productName,
    ...Object.fromEntries(Object.entries(TEXT_COLUMNS).map(([field, column]) => [field, cell(column)])),
  };
  const { amount, listUsd, netUsd } = NUMBER_COLUMNS;
  const isUsage = /^usage$/i.test(cell(TEXT_COLUMNS.type));
  const numbers = {
    amount: isUsage ? number(amount) : 0,
    listUsd: number(listUsd),
    netUsd: cell(netUsd) === '' ? undefined : number(netUsd),
  };
  return [JSON.stringify([texts, numbers.netUsd === undefined]), { ...texts, ...numbers } as BillLine];
}

/** Only the sums are kept, so the file's size does not matter. */
export async function sumRows(rows: AsyncIterable<Row>, spelling: Spelling): Promise<BillLine[]> {
  const sums = new Map<string, BillLine>();
  for await (const row of rows) {
    try {
      const [key, line] = lineOf(row, spelling);
      const sum = sums.get(key);
      line.amount += sum?.amount ?? 0;
      line.listUsd += sum?.listUsd ?? 0;
      if (line.netUsd !== undefined) line.netUsd += sum?.netUsd ?? 0;
      sums.set(key, line);
    } catch (cause) {
      throw new Error(`on line ${row.line}, ${messageOf(cause)}.`, { cause });
    }
  }
  return [...sums.values()];
}

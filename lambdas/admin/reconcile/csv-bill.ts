import { createReadStream } from 'node:fs';
import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { parse } from 'csv-parse';
import { messageOf } from '../../lambdas/core/base/errors.ts';
import { type BillLine, NUMBER_COLUMNS, requireColumns, START_COLUMN, TEXT_COLUMNS } from './bill.ts';
import { decimalMarkOf, isDayFirst, readDay, readNumber, type Spelling } from './spelling.ts';

const SEPARATORS = [',', ';', '\t', '|'];
const HEAD_LENGTH = 65_536;

/** `line_item_usage_type`, `Line Item Usage Type` and the older `lineItem/UsageType` are one column. */
const plain = (heading: string): string => heading.toLowerCase().replace(/[^a-z]/g, '');

interface Row {
  line: number;
  productName: string;
  cell(column: string): string;
}

function encodingOf([first, second]: Buffer): string {
  if (first === 0xff || second === 0) return 'utf-16le';
  return first === 0xfe || first === 0 ? 'utf-16be' : 'utf-8';
}

async function* textOf(path: string, isZipped: boolean): AsyncGenerator<string> {
  const file = createReadStream(path);
  let decoder: InstanceType<typeof TextDecoder> | undefined;
  for await (const bytes of isZipped ? pipeline(file, createGunzip(), () => undefined) : file) {
    decoder ??= new TextDecoder(encodingOf(bytes));
    yield decoder.decode(bytes, { stream: true });
  }
}

/** Whatever stands above the headings, such as a title, is passed over. */
async function findHeadings(texts: AsyncIterable<string>): Promise<{ at: number; above: number; delimiter: string }> {
  let head = '';
  for await (const text of texts) {
    head += text;
    if (head.length > HEAD_LENGTH) break;
  }
  const lines = head.split(/(?<=\n|\r(?!\n))/);
  const above = lines.findIndex((line) => /lineitem(usage|unblended)/.test(plain(line)));
  const headings = lines[above];
  if (headings === undefined)
    throw new Error(`it has no row of CUR 2.0's headings, such as ${TEXT_COLUMNS.usageType}.`);
  const [delimiter = ','] = SEPARATORS.toSorted((a, b) => headings.split(b).length - headings.split(a).length);
  return { at: lines.slice(0, above).join('').length, above, delimiter };
}

async function* from(at: number, texts: AsyncIterable<string>): AsyncGenerator<string> {
  let passed = 0;
  for await (const text of texts) {
    yield text.slice(Math.max(0, at - passed));
    passed += text.length;
  }
}

/** The map `product` is JSON in AWS's own files, and `{name=value, …}` in a result of Athena. */
const nameIn = (product: string): string => /product_name"?\s*[:=]\s*"?([^",}]*)/i.exec(product)?.[1] ?? '';

async function* bedrockRows(path: string, isZipped: boolean): AsyncGenerator<Row> {
  const { at, above, delimiter } = await findHeadings(textOf(path, isZipped));
  const options = { delimiter, record_delimiter: ['\r\n', '\n', '\r'], relax_column_count: true, relax_quotes: true };
  const parser = parse({ ...options, ltrim: true, info: true });
  const records: AsyncIterable<{ record: string[]; info: { lines: number } }> = pipeline(
    Readable.from(from(at, textOf(path, isZipped))),
    parser,
    () => undefined,
  );
  let places: Map<string, number> | undefined;
  let width = 0;
  for await (const { record, info } of records) {
    if (!places) {
      const headings = record.map(plain);
      requireColumns((column) => headings.includes(plain(column)));
      const wanted = [
        START_COLUMN,
        'product',
        'product_product_name',
        ...Object.values({ ...TEXT_COLUMNS, ...NUMBER_COLUMNS }),
      ];
      places = new Map(wanted.map((column) => [column, headings.indexOf(plain(column))]));
      width = headings.findLastIndex(Boolean) + 1;
      continue;
    }
    if (!record.some((text) => /bedrock|token/i.test(text))) continue;
    const line = above + info.lines;
    if (record.length < width || record.slice(width).some((text) => text.trim())) {
      throw new Error(`line ${line} has ${record.length} cells, and the headings have ${width}.`);
    }
    const cell = (column: string): string => record[places?.get(column) ?? -1]?.normalize('NFKC').trim() ?? '';
    const productName = cell('product_product_name') || nameIn(cell('product'));
    if (!productName && /-MP:.*token/i.test(cell(TEXT_COLUMNS.usageType))) {
      throw new Error(`line ${line} has Marketplace tokens, and no product name to say whose.`);
    }
    if (/bedrock/i.test(productName + cell(TEXT_COLUMNS.productCode))) yield { line, productName, cell };
  }
}

async function spellingOf(rows: AsyncIterable<Row>, month: string | undefined): Promise<Spelling> {
  const spelling: Spelling = {};
  let byMonth: boolean | undefined;
  for await (const { cell } of rows) {
    for (const column of Object.values(NUMBER_COLUMNS)) spelling.decimal ??= decimalMarkOf(cell(column));
    spelling.dayFirst ??= isDayFirst(cell(START_COLUMN), undefined);
    byMonth ??= isDayFirst(cell(START_COLUMN), month);
    if (spelling.decimal && spelling.dayFirst !== undefined) break;
  }
  return { ...spelling, dayFirst: spelling.dayFirst ?? byMonth };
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

/** The file is streamed and summed, so its size does not matter. */
export async function readCsvBill(path: string, isZipped: boolean, month: string | undefined): Promise<BillLine[]> {
  const spelling = await spellingOf(bedrockRows(path, isZipped), month);
  const sums = new Map<string, BillLine>();
  for await (const row of bedrockRows(path, isZipped)) {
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

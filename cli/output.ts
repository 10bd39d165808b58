import { Option } from 'commander';

export interface OutputFlags {
  json?: boolean;
}

/** A field's name, or a heading with the way to get its value. */
export type Column<Row> = (keyof Row & string) | [heading: string, value: (row: Row) => unknown];

/** Control characters, line breaks and the marks that reorder text: with these, a value could forge other output. */
const UNPRINTABLE = /[\p{Cc}\p{Bidi_Control}\u2028\u2029]/gu;

const escapeCharacter = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;

export const jsonOption = (): Option => new Option('--json', 'print JSON, for scripts');

export function printable(text: string): string {
  return text.replace(UNPRINTABLE, escapeCharacter);
}

function cellText(value: unknown): string {
  if (value === null || value === undefined) return '-';
  // Nine places hold a nano-dollar, and hide the noise that a sum of doubles picks up.
  if (typeof value === 'number' && Number.isFinite(value) && !Number.isInteger(value)) {
    return value.toFixed(9).replace(/\.?0+$/, '');
  }
  if (Array.isArray(value)) return value.map(cellText).join(', ');
  return printable(typeof value === 'object' ? JSON.stringify(value) : String(value));
}

/** Columns of numbers are aligned to the right. */
export function formatTable(headings: string[], rows: unknown[][]): string {
  const lines = [headings.map(printable), ...rows.map((row) => row.map(cellText))];
  const layout = headings.map((_, at) => ({
    width: lines.reduce((widest, line) => Math.max(widest, line[at]?.length ?? 0), 0),
    isNumeric: rows.some((row) => typeof row[at] === 'number'),
  }));
  const format = (line: string[]): string =>
    layout
      .map(({ width, isNumeric }, at) => (line[at] ?? '')[isNumeric ? 'padStart' : 'padEnd'](width))
      .join('  ')
      .trimEnd();
  return lines.map(format).join('\n');
}

export function printLine(text: string): void {
  process.stdout.write(`${printable(text)}\n`);
}

export function printWarning(text: string): void {
  process.stderr.write(`warning: ${printable(text)}\n`);
}

export function printJson(value: unknown): void {
  process.stdout.write(`${JSON.stringify(value, null, 2).split('\n').map(printable).join('\n')}\n`);
}

/** A table of `columns` for people, and every field with `--json`. */
export function printRows<Row extends object>(rows: Row[], columns: Column<Row>[], { json }: OutputFlags): void {
  if (json) {
    printJson(rows);
    return;
  }
  const headings = columns.map((column) => (typeof column === 'string' ? column : column[0]));
  const cells = rows.map((row) => columns.map((column) => (typeof column === 'string' ? row[column] : column[1](row))));
  process.stdout.write(`${formatTable(headings, cells)}\n`);
  if (rows.length === 0) process.stderr.write('(no rows)\n');
}

/** One thing, a field to a line. A list of objects, which would run off the screen, gets a line for each. */
export function printRecord(record: object, { json }: OutputFlags): void {
  if (json) {
    printJson(record);
    return;
  }
  const rows = Object.entries(record).flatMap(([name, value]) => {
    const lines = Array.isArray(value) && typeof value[0] === 'object' ? value : [value];
    return lines.map((line, at) => [at === 0 ? name : '', cellText(line)]);
  });
  process.stdout.write(`${formatTable(['field', 'value'], rows)}\n`);
}

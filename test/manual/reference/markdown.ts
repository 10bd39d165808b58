export const code = (text: unknown) => `\`${text}\``;

/** Plain text, such as a flag's help, with what Markdown would take for its own made harmless. */
export const plain = (text: string) =>
  text
    .split('`')
    .map((part, index) => (index % 2 ? part : part.replace(/[*<$]/g, '\\$&')))
    .join('`');

export function table(heads: string[], rows: string[][]): string {
  const line = (cells: string[]) => `| ${cells.map((cell) => cell.replaceAll('|', '\\|')).join(' | ')} |`;
  return [heads, heads.map(() => '---'), ...rows].map(line).join('\n');
}

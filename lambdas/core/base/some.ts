const MOST_NAMED = 5;

/** The first few of a list that may have a thousand. */
export function some(names: string[]): string {
  const others = names.length - MOST_NAMED;
  return names.slice(0, MOST_NAMED).join(', ') + (others > 0 ? ` and ${others.toLocaleString('en-US')} more` : '');
}

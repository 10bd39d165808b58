/** An item's settings as the API has them. A form edits them in place, so what it does not show stays as it is. */
export type Draft = Record<string, unknown>;

export const isDraft = (value: unknown): value is Draft =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

const inOrder = (_name: string, value: unknown): unknown =>
  isDraft(value) ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1))) : value;

export const isSame = (a: unknown, b: unknown): boolean => JSON.stringify(a, inOrder) === JSON.stringify(b, inOrder);

export function without(draft: object, ...names: string[]): Draft {
  return Object.fromEntries(Object.entries(draft).filter(([name]) => !names.includes(name)));
}

/** `at` is a path such as `retry.attempts`. */
export function valueAt(draft: Draft, at: string): unknown {
  return at.split('.').reduce<unknown>((value, name) => (isDraft(value) ? value[name] : undefined), draft);
}

/** Undefined removes the setting, and with the last of a section the section, unless that is in `lasting`. */
export function withValue(draft: Draft, at: string, value: unknown, lasting: string[] = []): Draft {
  const [name = '', ...rest] = at.split('.');
  if (rest.length === 0) return value === undefined ? without(draft, name) : { ...draft, [name]: value };
  const section = withValue(isDraft(draft[name]) ? draft[name] : {}, rest.join('.'), value);
  return withValue(draft, name, Object.keys(section).length > 0 || lasting.includes(name) ? section : undefined);
}

/** The paths that are set, but for those in `shown`. */
export function pathsBeyond(draft: Draft, shown: string[], prefix = ''): string[] {
  return Object.entries(draft).flatMap(([name, value]) => {
    const at = prefix + name;
    if (value === undefined || shown.includes(at)) return [];
    return isDraft(value) ? pathsBeyond(value, shown, `${at}.`) : [at];
  });
}

/** What tells a list's rows apart, if something does. */
function rowNames(list: unknown): string | undefined {
  const names = Array.isArray(list) ? list.map((row) => row?.name ?? row?.model ?? row?.id) : [undefined];
  return names.includes(undefined) || new Set(names).size < names.length ? undefined : JSON.stringify(names);
}

/** My edits of `from`, made on their version. A list is merged only while it has the same rows in the same order. */
export function rebased(from: unknown, mine: unknown, theirs: unknown): unknown {
  if (isSame(from, mine)) return theirs;
  if (Array.isArray(from) && Array.isArray(mine) && Array.isArray(theirs)) {
    const isAligned = rowNames(from) && [mine, theirs].every((list) => rowNames(list) === rowNames(from));
    return isAligned ? mine.map((row, at) => rebased(from[at], row, theirs[at])) : mine;
  }
  if (isSame(from, theirs) || !isDraft(mine) || !isDraft(theirs)) return mine;
  const before = isDraft(from) ? from : {};
  const merged = Object.keys({ ...theirs, ...mine }).map((name) => [
    name,
    rebased(before[name], mine[name], theirs[name]),
  ]);
  return Object.fromEntries(merged.filter(([, value]) => value !== undefined));
}

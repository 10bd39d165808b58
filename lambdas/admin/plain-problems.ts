import type * as z from 'zod';
import type { Path, Problem } from '../core/base/problem.ts';

/* A schema's objections for someone at a form, who sees no types and no patterns. */

type Issue = z.core.$ZodIssue;

const TYPES: Record<string, string> = {
  string: 'text',
  number: 'a number',
  int: 'a whole number',
  boolean: 'true or false',
  array: 'a list',
};
const FORMATS: Record<string, string> = { date: 'a date', datetime: 'a date and time', url: 'a web address' };

/** Zod's own sentences start so. A schema that has a message of its own is left with it. */
const STOCK = /^(Invalid|Too small|Too big|Unrecognized)/;

function bound(relation: string, limit: number | bigint, origin: string): string {
  const amount = limit.toLocaleString('en-US', { maximumFractionDigits: 9 });
  if (origin === 'string') return `must be ${relation} ${amount} characters long`;
  if (origin === 'array') return `must have ${relation} ${amount} ${limit === 1 ? 'entry' : 'entries'}`;
  return `must be ${relation} ${amount}`;
}

function inWords(issue: Issue): string {
  if (issue.input === undefined && issue.code !== 'custom') return 'is required';
  if (!STOCK.test(issue.message)) return issue.message;
  switch (issue.code) {
    case 'too_big':
      return bound(issue.inclusive ? 'at most' : 'less than', issue.maximum, issue.origin);
    case 'too_small':
      if (issue.input === '') return 'cannot be empty';
      return bound(issue.inclusive ? 'at least' : 'more than', issue.minimum, issue.origin);
    case 'invalid_type':
      return `must be ${TYPES[issue.expected] ?? 'a set of names and values'}`;
    case 'invalid_value':
      return `must be ${issue.values.map((value) => JSON.stringify(value)).join(' or ')}`;
    case 'invalid_format':
      return FORMATS[issue.format] ? `must be ${FORMATS[issue.format]}` : 'is not written in the way that this needs';
    case 'invalid_key':
      return `the name "${String(issue.path.at(-1))}" ${issue.issues.map(inWords)[0]}`;
    default:
      return 'is not a value that this can have';
  }
}

export function plainProblems(schema: z.ZodType, input: unknown): Problem[] {
  return (schema.safeParse(input, { reportInput: true }).error?.issues ?? []).flatMap((issue) => {
    const path = issue.path as Path;
    if (issue.code !== 'unrecognized_keys') return [{ path, message: inWords(issue) }];
    return issue.keys.map((key) => ({ path, message: `there is no setting named "${key}"` }));
  });
}

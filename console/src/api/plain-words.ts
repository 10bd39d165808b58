import type { FieldProblem } from '../../../lambdas/admin/replies/error.ts';

/* The API names things as gatehouse.yaml does. All that it says passes through here before a person reads it. */

/** The names that do not read well with spaces for their underscores. */
const WORDS = new Map(
  Object.entries({
    id: 'name',
    csv: 'file',
    rpm: 'requests a minute',
    tpm: 'tokens a minute',
    daily_tokens: 'tokens a day',
    limit_usd: 'a limit in dollars',
    limit_tokens: 'a limit in tokens',
    credit_usd: 'a credit',
    release_in_doubt: 'a release of what is in doubt',
    parent_charged: 'charging the parent',
    role_arn: 'IAM role',
    expires_at: 'end date',
    group_by: 'grouping',
  }),
);

const capital = (text: string): string => text.charAt(0).toUpperCase() + text.slice(1);

function nameInWords(name: string): string {
  return (
    WORDS.get(name) ??
    name
      .replace(/_(usd|pct)$/, '')
      .replace(/_ms$/, ' in milliseconds')
      .replaceAll('_', ' ')
  );
}

/** `targets[1].max_tokens` as "Targets › 2 › Max tokens". In a path from the file's top, the second step is an id. */
function placeInWords(path: string, isFromTop = false): string {
  const steps = path.split(/\.(?!\d)|(?=\[\d+\])/).map((step, at) => {
    if (/^\[\d+\]$/.test(step)) return Number(step.slice(1, -1)) + 1;
    const isName = /^[a-z][a-z\d_]*$/.test(step) && (!isFromTop || at !== 1 || WORDS.has(step));
    return isName ? capital(nameInWords(step).replace(/^a /, '')) : step;
  });
  return steps.join(' › ');
}

/** What is quoted, and a list after a colon, are people's own names or text to be typed, and stay as they are. */
const NAME_OR_LITERAL =
  /"[^"]*"|: [\w.*-]+(?:, [\w.*-]+)*\.?$|(?<![\w/@:=.-])(?:[a-z]+\.)?([a-z]+(?:_[a-z\d]+)+|rpm|tpm)(?![\w/@=-]|\.\w)/g;

export function inPlainWords(message: string): string {
  const [, line = '', path, rest = message] = /^(Line \d+: )?([a-z_]+(?:[.[]\S*)?): (.*)/s.exec(message) ?? [];
  const text = rest.replace(NAME_OR_LITERAL, (all, name?: string) => (name ? nameInWords(name) : all));
  const sentence = capital(text.replace(/^(?=(must|is|has|needs|cannot|can|gives|differs|still) )/, 'it ')).replace(
    /(?<![.?!])$/,
    '.',
  );
  return path ? `${line}${placeInWords(path, true)}: ${sentence}` : sentence;
}

/** For problems that do not stand at their fields, and so have to name them. */
export function problemsInWords(problems: FieldProblem[]): string {
  return problems
    .map(({ param, message }) => (param ? `${placeInWords(param)}: ` : '') + inPlainWords(message))
    .join('\n');
}

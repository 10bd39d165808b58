import type { Command } from 'commander';
import type { Considered, Explanation } from '../../lambdas/admin/replies/routing.ts';
import { type AdminRun, adminCommand, withExamples } from '../admin-command.ts';
import { parseNumber } from '../fields.ts';
import { printJson, printLine, printRows } from '../output.ts';
import { printEndpoints } from '../reports/pools.ts';

/** `auto` weighs every deployment in the catalog. Those that came closest are listed first. */
const USUAL_EXCLUSIONS = 15;

function headersOf(lines: string[]): Record<string, string> {
  return Object.fromEntries(
    lines.map((line) => {
      const [, name, value = ''] = /^([\w-]+):\s*(.*)$/.exec(line) ?? [];
      if (name === undefined) throw new Error(`--header takes "name: value", not ${JSON.stringify(line)}.`);
      return [name, value];
    }),
  );
}

async function explain({ api, args: [model], flags }: AdminRun): Promise<void> {
  const { team, prompt, tools, vision, reasoning, embedding } = flags;
  const body = {
    team,
    model,
    prompt,
    tools,
    vision,
    reasoning,
    embedding,
    use_case: flags.useCase,
    input_tokens: flags.inputTokens,
    max_tokens: flags.maxTokens,
    min_power: flags.minPower,
    max_power: flags.maxPower,
    headers: headersOf((flags.header ?? []) as string[]),
  };
  const explanation = await api.call<Explanation>('POST', '/routing/explain', { body });
  const { decision, candidates, excluded, error } = explanation;
  if (error) process.exitCode = 1;
  if (flags.json) return printJson(explanation);

  const shown = flags.all ? excluded : excluded.slice(0, USUAL_EXCLUSIONS);
  printLine(
    error
      ? `Refused with ${error.status} ${error.code} (${decision})`
      : `Served by ${candidates[0]?.model} (${decision})`,
  );
  printRows<Considered>(
    [...candidates, ...shown],
    ['rank', 'model', 'deployment', ['cost_usd', (row) => row.estimated_cost_usd], 'score', 'reason'],
    {},
  );
  if (shown.length < excluded.length) {
    printLine(`${excluded.length - shown.length} more were left out. --all lists them.`);
  }
  if (!explanation.endpoints?.length) return;
  printLine('');
  printEndpoints(explanation.endpoints, {});
}

export function explainCommand(): Command {
  const command = adminCommand('explain [model]', 'Show where a call would go and why, without making it', explain)
    .requiredOption('--team <name>', 'the team that calls')
    .option('--use-case <name>', "one of the team's use cases")
    .option('--prompt <id>', 'a prompt, for a route that goes by eval scores')
    .option('--input-tokens <n>', 'the size of the prompt', parseNumber)
    .option('--max-tokens <n>', "the request's output limit", parseNumber)
    .option('--min-power <n>', 'for auto: 1 to 10', parseNumber)
    .option('--max-power <n>', 'for auto: 1 to 10', parseNumber)
    .option('--tools', 'the request has tools')
    .option('--vision', 'the request has an image')
    .option('--reasoning', 'the request asks for reasoning')
    .option('--embedding', 'the call is for embeddings')
    .option(
      '-H, --header <line>',
      'a request header, as "name: value"; may be repeated',
      (line, lines: string[] = []) => [...lines, line],
    )
    .option('--all', 'list every deployment that was left out');
  return withExamples(
    command,
    'explain auto --team search --min-power 7 --tools',
    'explain cost-optimized --team search --max-tokens 50',
  );
}

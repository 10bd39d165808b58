import { Command, InvalidArgumentError, Option } from 'commander';
import type { Prompt, PushedVersion, Version } from '../../lambdas/admin/replies/prompts.ts';
import { AdminError, adminPath } from '../admin-client.ts';
import { connectAdmin, withExamples } from '../admin-command.ts';
import { jsonOption, type OutputFlags, printJson, printLine, printRows } from '../output.ts';
import { type ProfileFlags, withProfileOptions } from '../profile.ts';
import { exitCodeOf, followEval, printEval } from '../prompts/follow-eval.ts';

type Flags = ProfileFlags & OutputFlags;
type EvalFlags = Flags & { again?: boolean; dryRun?: boolean; timeout: number };

const EXIT_CODES = `
Exit codes: 0 passed, 1 could not start, 2 missed the threshold, 3 did not finish (run it again to resume).`;

function positiveInteger(text: string): number {
  if (!/^[1-9]\d{0,5}$/.test(text)) throw new InvalidArgumentError('It must be a whole number from 1 to 999999.');
  return Number(text);
}

function parseReference(text: string): { id: string; version: string } {
  const [, id, version = 'latest'] = /^([\w.-]+)(?::(\d+|latest))?$/.exec(text) ?? [];
  if (id === undefined) throw new Error(`${JSON.stringify(text)} is not a prompt's id, or id:version.`);
  return { id, version };
}

async function push(files: string[], flags: EvalFlags & { eval?: boolean }): Promise<void> {
  const { readPromptFile } = await import('../prompts/prompt-file.ts');
  // All are read first, so that a mistake in one file pushes none.
  const prompts = files.map((file) => ({ file, body: readPromptFile(file) }));
  const client = connectAdmin(flags);
  const results: object[] = [];
  const exitCodes: number[] = [];
  for (const { file, body } of prompts) {
    const pushed = await client.call<PushedVersion>('POST', '/prompts', { body }).catch((cause: unknown) => {
      throw cause instanceof AdminError ? new Error(`${file}: ${cause.message}`, { cause }) : cause;
    });
    const ref = `${body.id}:${pushed.version}`;
    if (!flags.json) printLine(pushed.is_new ? `Pushed ${ref}.` : `${ref} is unchanged.`);
    const report = flags.eval ? await followEval(client, body.id, String(pushed.version), flags) : undefined;
    if (report && !flags.json) printEval(report);
    if (report) exitCodes.push(exitCodeOf(report));
    results.push({ ...pushed, ...report });
  }
  if (flags.json) printJson(results);
  process.exitCode = Math.max(0, ...exitCodes);
}

async function evaluate(reference: string, flags: EvalFlags): Promise<void> {
  const { id, version } = parseReference(reference);
  const report = await followEval(connectAdmin(flags), id, version, flags);
  (flags.json ? printJson : printEval)(report);
  process.exitCode = exitCodeOf(report);
}

async function promote(reference: string, flags: Flags): Promise<void> {
  const { id, version } = parseReference(reference);
  const promoted = await connectAdmin(flags).call<Version>(
    'POST',
    adminPath`/prompts/${id}/versions/${version}/promote`,
  );
  if (flags.json) printJson(promoted);
  else printLine(`${id}:${promoted.version} is the approved version.`);
}

async function rollBack(id: string, flags: Flags & { to?: number }): Promise<void> {
  if (id.includes(':')) {
    throw new Error("Give only the prompt's id. To go back to a certain version, add --to VERSION.");
  }
  const prompt = await connectAdmin(flags).call<Prompt>('POST', adminPath`/prompts/${id}/rollback`, {
    body: { version: flags.to },
  });
  if (flags.json) printJson(prompt);
  else printLine(`${id}:${prompt.approved_version} is the approved version again.`);
}

async function list(id: string | undefined, flags: Flags): Promise<void> {
  const client = connectAdmin(flags);
  if (id === undefined)
    return printRows(
      await client.list<Prompt>('/prompts'),
      ['id', 'team', 'approved_version', 'latest_version'],
      flags,
    );
  const versions = await client.list<Version>(adminPath`/prompts/${id}/versions`);
  printRows(versions, ['version', 'status', 'eval_score', 'author', 'created_at', 'approved_at'], flags);
}

function subcommand(name: string, description: string): Command {
  return withProfileOptions(new Command(name).description(description)).addOption(jsonOption());
}

function timeoutOption(): Option {
  return new Option('--timeout <seconds>', 'how long to wait for the eval').argParser(positiveInteger).default(3600);
}

export function promptsCommand(): Command {
  const prompts = new Command('prompts')
    .description('Push, evaluate, promote and roll back the prompts in the registry')
    .addCommand(
      subcommand('push', 'Store each file as a new version, unless it is the same as the latest')
        .argument('<file...>', 'a prompt in YAML or JSON')
        .option('--eval', "run each version's eval, and wait for it")
        .addOption(timeoutOption())
        .addHelpText('after', EXIT_CODES)
        .action(push),
    )
    .addCommand(
      subcommand(
        'eval',
        "Run or resume a version's eval. One that passes is promoted, unless it is high-risk, and one that fails is withdrawn",
      )
        .argument('<prompt>', 'id:version, or id for the latest version')
        .option('--again', 'run every case anew, even if the version has passed')
        .option('--dry-run', 'only score it: promote and withdraw nothing')
        .addOption(timeoutOption())
        .addHelpText('after', EXIT_CODES)
        .action(evaluate),
    )
    .addCommand(
      subcommand('promote', 'Serve a version that has passed its eval')
        .argument('<prompt>', 'id:version, or id for the latest version')
        .action(promote),
    )
    .addCommand(
      subcommand('rollback', 'Serve the version that was approved before')
        .argument('<id>', "the prompt's id")
        .option('--to <version>', 'an earlier approved version', positiveInteger)
        .action(rollBack),
    )
    .addCommand(subcommand('list', "List the prompts, or one prompt's versions").argument('[id]').action(list));
  return withExamples(
    prompts,
    'prompts push prompts/*.yaml --eval',
    'prompts list summary',
    'prompts rollback summary',
  );
}

import type { Command, Option } from 'commander';
import { createProgram } from '../../../cli/program.ts';
import { code, plain, table } from './markdown.ts';

/** The page's opening explains these once. */
const COMMON_FLAGS = ['--profile', '--data', '--json'];

const pathOf = (command: Command): string =>
  command.parent ? `${pathOf(command.parent)} ${command.name()}` : command.name();

/** What `--help` prints below the flags: examples and exit codes. */
function notesOf(command: Command): string {
  let text = '';
  const context = { error: false, command, write: (more: string) => (text += more) };
  for (const event of ['afterHelp', 'afterAllHelp']) command.emit(event, context);
  return text.trim() && `\`\`\`text\n${text.trim()}\n\`\`\``;
}

function entryOf(command: Command, above: Command[]): string[] {
  const help = command.createHelp();
  const usage = [pathOf(command), ...command.registeredArguments.map(termOf)];
  const flags = command.options.filter((option) => !option.hidden);
  const isCommon = (option: Option) => COMMON_FLAGS.includes(option.long!) && command.name() !== 'serve';
  const own = flags.filter((option) => !isCommon(option));
  const twin = above.find((other) => {
    const theirs = other.options.filter((option) => !isCommon(option));
    return theirs.length > 2 && theirs.every(({ flags }) => own.some((option) => option.flags === flags));
  });
  const rows = [
    ...command.registeredArguments.map((each) => [code(termOf(each)), plain(help.argumentDescription(each))]),
    ...own
      .filter(({ flags }) => !twin?.options.some((option) => option.flags === flags))
      .map((option) => [code(option.flags), plain(help.optionDescription(option))]),
  ].filter(([term, meaning]) => meaning || term!.startsWith('`-'));
  const more = [twin && `the flags of ${code(twin.name())}`, ...flags.filter(isCommon).map(({ long }) => code(long))];
  return [
    `${command.parent?.parent ? '####' : '###'} ${code(usage.join(' '))}`,
    `${plain(command.description())}.${more.some(Boolean) ? ` Takes ${more.filter(Boolean).join(', ')}.` : ''}`,
    rows.length > 0 ? table(['Argument or flag', 'Meaning'], rows) : '',
    notesOf(command),
    ...command.commands.flatMap((each, index) => entryOf(each, command.commands.slice(0, index))),
  ].filter(Boolean);
}

function termOf(argument: Command['registeredArguments'][number]): string {
  const name = argument.name() + (argument.variadic ? '...' : '');
  return argument.required ? `<${name}>` : `[${name}]`;
}

export function commandReference(): string {
  const groups = Map.groupBy(createProgram().commands, (command) => command.helpGroup().replace(/:$/, ''));
  const overview = [...groups].map(([group, commands]) => [
    `[${group}](#${group.toLowerCase().replaceAll(' ', '-')})`,
    commands.map((command) => code(command.name())).join(', '),
  ]);
  const sections = [...groups].flatMap(([group, commands]) => [
    `## ${group}`,
    ...commands.flatMap((command) => entryOf(command, [])),
  ]);
  return [table(['Group', 'Commands'], overview), ...sections].join('\n\n');
}

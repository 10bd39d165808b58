import type { Command } from 'commander';
import type { ShownApproval } from '../../lambdas/admin/replies/approvals.ts';
import type { ShownSubjectLimit } from '../../lambdas/admin/replies/budgets.ts';
import type { Me, User } from '../../lambdas/admin/replies/people.ts';
import { type AdminClient, adminPath } from '../admin-client.ts';
import { type AdminFlags, adminCommand, connectAsPerson, withExamples } from '../admin-command.ts';
import { applyFields, type Field, withFields } from '../fields.ts';
import { printJson, printLine, printRecord } from '../output.ts';

const FIELDS: Field[] = [
  ['--usd <dollars>', 'limit_usd', 'number', 'the limit in dollars, for each period'],
  ['--tokens <n>', 'limit_tokens', 'number', 'the limit in tokens, for each period'],
  ['--until <date>', 'expires_at', 'text', 'an ISO 8601 date or time (default: for good)'],
  ['--reason <text>', 'reason', 'text', 'why'],
];

async function setLimit(api: AdminClient, budget: string, subject: string, flags: AdminFlags): Promise<void> {
  const path = adminPath`/budgets/${budget}/subjects/${subject}`;
  const reply = await (flags.reset
    ? api.call<ShownApproval>('DELETE', path)
    : api.call<ShownSubjectLimit | ShownApproval>('PUT', path, { body: applyFields({}, FIELDS, flags) }));
  if (flags.json) printJson(reply);
  else if ('status' in reply) printLine(`Request ${reply.id} is waiting for an admin.`);
  else printRecord(flags.reset ? { budget_id: budget, subject, reset: true } : reply, flags);
}

export function subjectLimitCommand(): Command {
  const about = "Replace a budget's limit for one team, person or key";
  const command = adminCommand('limit <id> <subject>', about, ({ api, args: [id = '', subject = ''], flags }) =>
    setLimit(api, id, subject, flags),
  );
  return withFields(command, FIELDS).option('--reset', "go back to the budget's own limit");
}

export function requestLimitCommand(): Command {
  const about = 'Ask an admin for a higher personal limit';
  const command = adminCommand('request-limit [budget]', about, async ({ args: [named], flags }) => {
    const api = connectAsPerson(flags);
    const { user, session } = await api.call<Me>('GET', '/me');
    if (!user || !session?.team) throw new Error('Your session is in no team, so it has no limit.');
    const { access } = await api.call<User>('GET', adminPath`/users/${user}`);
    const budgets = access.find(({ team }) => team === session.team)?.budgets ?? [];
    const personal = budgets.flatMap(({ id, scope }) => (scope === 'user' ? [id] : []));
    const budget = named ?? (personal.length === 1 ? personal[0] : undefined);
    if (budget === undefined)
      throw new Error(`Name one of your personal budgets: ${personal.join(', ') || 'you have none'}.`);
    await setLimit(api, budget, `${session.team}/${user}`, flags);
  });
  return withExamples(
    withFields(command, FIELDS),
    'request-limit --usd 50 --until 2030-04-01 --reason "A large migration"',
  );
}

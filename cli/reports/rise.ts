import type { Rise } from '../../lambdas/admin/replies/audit.ts';
import { plainUsd as usd } from '../../lambdas/core/base/money.ts';
import type { AdminRun } from '../admin-command.ts';
import { formatTable, printJson, printLine } from '../output.ts';

const SHOWN = 5;
export const RISE_FLAGS = ['from', 'to', 'user', 'key'];

export async function printRise({ api, args: [team], flags }: AdminRun): Promise<void> {
  const given = Object.fromEntries(RISE_FLAGS.map((name) => [name, flags[name] as string | undefined]));
  const rise = await api.call<Rise>('GET', '/audit/rise', { query: { team, ...given } });
  if (flags.json) return printJson(rise);
  const { from, to, total, by } = rise;
  const minute = (at: string): string => at.slice(0, 16).replace('T', ' ');
  printLine(
    `${minute(from)} to ${minute(to)} UTC: ${usd(total.cost_usd)}, against ${usd(total.before_usd)} in the period before.`,
  );
  const rows = Object.entries(by).flatMap(([facet, changes]) =>
    changes
      .slice(0, SHOWN)
      .map(({ name, rise_usd, cost_usd, before_usd, requests, requests_before }) => [
        facet,
        name ?? '(none)',
        ...[rise_usd, cost_usd, before_usd].map((amount) => usd(amount).padStart(9)),
        requests,
        requests_before,
      ]),
  );
  const headings = [
    'by',
    'name',
    ...['rise', 'now', 'before'].map((name) => name.padStart(9)),
    'calls',
    'calls before',
  ];
  if (rows.length > 0) process.stdout.write(`\n${formatTable(headings, rows)}\n`);
}

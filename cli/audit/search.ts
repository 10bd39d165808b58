import { Option } from 'commander';
import type { AuditPage, ChargebackLine } from '../../lambdas/admin/replies/audit.ts';
import type { JsonObject } from '../../lambdas/core/base/json.ts';
import { plainUsd } from '../../lambdas/core/base/money.ts';
import type { AuditRecord } from '../../lambdas/core/contracts/audit-record.ts';
import type { AdminClient } from '../admin-client.ts';
import type { AdminFlags } from '../admin-command.ts';
import { type Column, printJson, printLine, printRecord, printRows } from '../output.ts';
import { exportFile } from './export-file.ts';

/** Each is the API's parameter of the same name. */
const FILTERS = [
  ['--from <date>', 'the first day or moment (default: 30 days ago)'],
  ['--to <date>', 'the first day or moment that is left out'],
  ['--team <name>', "one team's"],
  ['--user <id>', "one person's"],
  ['--key <id>', "one API key's"],
  ['--end-user <label>', "one end user's"],
  ['--session-id <id>', "one session's"],
  ['--tag <name=value>', 'with this tag; comma-separated'],
  ['--source-ip <address>', 'from this address'],
  ['--user-agent <text>', 'from a client with this in its name'],
  ['--region <place>', 'sent to, or processed in, a region, a geography or "global"'],
  ['--model <name>', 'served by this model'],
  ['--use-case <name>', "one use case's"],
  ['--budget <id>', 'charged to this budget'],
  ['--kind <kind>', 'inference, tool, admin, token_exchange or adjustment'],
  ['--status <status>', 'ok, refused, error or abandoned'],
  ['--error-code <code>', 'that ended with this code'],
  ['--guardrail-result <result>', 'passed, flagged, masked, blocked or error'],
  ['--correlation-id <id>', 'with this x-correlation-id'],
  ['--request-id <id>', 'one call of any age, in full'],
] as const;

const filterOptions = (): Option[] => FILTERS.map(([flags, about]) => new Option(flags, about));

export const searchOptions = (): Option[] => [
  ...filterOptions(),
  new Option('--limit <count>', 'how many to show (default: 20)'),
  new Option('--group-by <names>', 'add up calls and cost, such as by tag:cost_center,model').conflicts('limit'),
  new Option('--export <file>', 'save all that match: xlsx, csv, or a file name').conflicts([
    'groupBy',
    'limit',
    'json',
  ]),
];

const COLUMNS: Column<AuditRecord>[] = [
  'request_timestamp',
  'request_id',
  'team',
  'user_id',
  ['model', ({ model, requested_model, api }) => model ?? requested_model ?? api],
  ['where', ({ processed_in, region }) => processed_in ?? region],
  ['outcome', ({ error_code, status }) => error_code ?? status],
  'cost_usd',
];

function printWhole(record: AuditRecord): void {
  const { timeline, ...detail } = JSON.parse(record.detail ?? '{}') as { timeline?: JsonObject[] };
  const fields = Object.entries({ ...record, detail, ledger_entries: null }).filter(([, value]) => value);
  printRecord(Object.fromEntries(fields), {});
  if (!timeline) return;
  printLine('');
  printRows(timeline, ['at_ms', 'outcome', 'model', 'deployment', 'reason'], {});
}

export async function searchAudit(api: AdminClient, flags: AdminFlags): Promise<void> {
  const text = (name: string): string | undefined => flags[name] as string | undefined;
  const filters = Object.fromEntries(
    filterOptions().map((it) => [it.name().replaceAll('-', '_'), text(it.attributeName())]),
  );
  const [target, group_by] = [text('export'), text('groupBy')];
  if (target !== undefined) return exportFile(api, filters, target);
  if (group_by !== undefined) {
    // A statement would take this month, and a search the last 30 days.
    const to = filters.to ?? new Date(Date.now() + 86_400_000).toISOString().slice(0, 10);
    const lines = await api.list<ChargebackLine>('/audit/chargeback', { ...filters, to, group_by });
    return printRows(lines, [...group_by.split(','), 'requests', 'refused', 'total_tokens', 'cost_usd'], flags);
  }
  const query = { ...filters, limit: text('limit') ?? 20, totals: !flags.json };
  const { items, total_records, total_cost_usd } = await api.call<AuditPage>('GET', '/audit', { query });
  if (flags.json) return printJson(items);
  if (filters.request_id !== undefined && items.length > 0) return items.forEach(printWhole);
  printRows(items, COLUMNS, flags);
  const cost = plainUsd(Number(total_cost_usd));
  process.stderr.write(
    `${items.length} of ${total_records} records, ${cost} in all. Calls with no valid credential are not recorded.\n`,
  );
}

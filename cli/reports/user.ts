import type { ShownKey } from '../../lambdas/admin/replies/keys.ts';
import type { User } from '../../lambdas/admin/replies/people.ts';
import type { OwnBudget, Unit } from '../../lambdas/core/contracts/usage-report.ts';
import { type Column, printLine, printRows } from '../output.ts';

export const KEY_COLUMNS = [
  'id',
  'team',
  'name',
  'user',
  'use_case',
  'status',
  'expires_at',
  'last_used_at',
] satisfies Column<ShownKey>[];

export function amountColumn<Name extends string>(name: Name): Column<Partial<Record<`${Name}_${Unit}`, unknown>>> {
  return [name, (budget) => budget[`${name}_usd`] ?? budget[`${name}_tokens`]];
}

export const UNIT_COLUMN: Column<{ limit_tokens?: number }> = [
  'unit',
  (budget) => (budget.limit_tokens === undefined ? 'USD' : 'tokens'),
];

const untilOf = ({ subject_limit: own }: OwnBudget): unknown => own && (own.expires_at ?? 'for good');

function printSection<Row extends object>(heading: string, rows: Row[], columns: Column<Row>[]): void {
  if (rows.length === 0) return;
  printLine('');
  printLine(heading);
  printRows(rows, columns, {});
}

export function printUser({ access, keys, sessions, spend }: User): void {
  for (const { team, budgets, models } of access) {
    const amounts = (['limit', 'spent', 'remaining'] as const).map(amountColumn);
    printSection(`Limits in ${team}`, budgets, [
      'id',
      'scope',
      'period',
      UNIT_COLUMN,
      ...amounts,
      'resets_at',
      ['own_limit_until', untilOf],
    ]);
    printLine(`Models: ${models.join(', ')}`);
  }
  printSection('Keys', keys, KEY_COLUMNS);
  printSection('Sessions', sessions, ['id', 'team', 'device', 'source_ip', 'created_at', 'ends_at']);
  const figures = ['requests', 'total_tokens', 'cost_usd'] as const;
  printSection(`Spend in the month: $${spend?.cost_usd}`, spend?.daily ?? [], ['day', 'model', ...figures]);
  if (!spend) console.error('The spend could not be read from the audit log just now.');
}

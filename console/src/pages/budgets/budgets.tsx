import { Group, VisuallyHidden } from '@mantine/core';
import { CornerDownRight } from 'lucide-react';
import type { ReactNode } from 'react';
import { useList } from '../../api/queries.ts';
import type { Budget } from '../../api/types.ts';
import { inUnit } from '../../format.ts';
import { useMe } from '../../shell/me.ts';
import { DataTable } from '../../ui/data-table.tsx';
import { DialogButton, RowButton } from '../../ui/dialog.tsx';
import { Card, ItemLink, Named, PageHeader } from '../../ui/layout.tsx';
import { Listed } from '../../ui/list-table.tsx';
import { Empty } from '../../ui/states.tsx';
import { Status } from '../../ui/status.tsx';
import { BudgetForm } from './budget-form.tsx';
import { Meter, outlookOf } from './meter.tsx';
import { RateLimits } from './rate-limits.tsx';
import {
  type Branch,
  fullestOf,
  hierarchy,
  isLive,
  nameOf,
  periodName,
  reachOf,
  statusOf,
  unitOf,
} from './standing.ts';

function BranchName({ budget, depth }: Branch): ReactNode {
  return (
    <Group gap={6} wrap="nowrap" align="flex-start" pl={Math.max(0, depth - 1) * 20}>
      {depth > 0 && <CornerDownRight size={14} style={{ flex: 'none', marginTop: 3, opacity: 0.6 }} />}
      <Named note={`${reachOf(budget)} · ${periodName(budget.period)}`}>
        <ItemLink page="budgets" id={budget.id} label={nameOf(budget)} />
        {depth > 0 && <VisuallyHidden>, under {budget.parent}</VisuallyHidden>}
      </Named>
    </Group>
  );
}

export function BudgetTable({ budgets, empty }: { budgets: Budget[]; empty: ReactNode }): ReactNode {
  const { manages } = useMe();
  const forecastOf = (budget: Budget): string =>
    inUnit(unitOf(budget), fullestOf(budget)?.[`forecast_${unitOf(budget)}`]);
  return (
    <DataTable
      label="Budgets"
      pageSize={50}
      rows={hierarchy(budgets)}
      rowKey={({ budget }) => budget.id}
      empty={empty}
      columns={[
        { header: 'Budget', cell: (branch) => <BranchName {...branch} /> },
        { header: 'Spent and held', phone: 'wide', width: '28%', cell: ({ budget }) => <Meter budget={budget} /> },
        {
          header: 'Forecast',
          end: true,
          cell: ({ budget }) => isLive(budget) && <Named note={outlookOf(budget)}>{forecastOf(budget)}</Named>,
        },
        { header: 'Status', cell: ({ budget }) => <Status of={statusOf(budget)} /> },
        {
          header: '',
          cell: ({ budget }) =>
            manages(budget.team) &&
            isLive(budget) && <RowButton label="Change" of={nameOf(budget)} opens={<BudgetForm budget={budget} />} />,
        },
      ]}
    />
  );
}

export function Budgets(): ReactNode {
  const { isAdmin, isWriter } = useMe();
  return (
    <>
      <PageHeader
        title="Budgets"
        about="A call is admitted only when its worst-case cost can be held on every budget that it matches."
        search="Find a budget"
        actions={
          isWriter && (
            <DialogButton variant="filled" opens={<BudgetForm />}>
              {isAdmin ? 'New budget' : 'Ask for a budget'}
            </DialogButton>
          )
        }
      />
      <Card>
        <Listed
          query={useList<Budget>('/budgets', undefined, { everyMs: 30_000 })}
          search={{ noun: 'budget', textsOf: (budget) => [budget.id, reachOf(budget), budget.description] }}
        >
          {(budgets) => (
            <BudgetTable
              budgets={budgets}
              empty={<Empty title="No budgets yet">Each team gets a monthly one when it is made.</Empty>}
            />
          )}
        </Listed>
      </Card>
      <RateLimits />
    </>
  );
}

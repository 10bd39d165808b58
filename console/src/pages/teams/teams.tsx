import type { ReactNode } from 'react';
import { useList } from '../../api/queries.ts';
import type { Budget, Team } from '../../api/types.ts';
import { useMe } from '../../shell/me.ts';
import { NewButton } from '../../ui/dialog.tsx';
import { Card, ItemLink, Named, PageHeader } from '../../ui/layout.tsx';
import { ListTable } from '../../ui/list-table.tsx';
import { Empty, Problem } from '../../ui/states.tsx';
import { Status } from '../../ui/status.tsx';
import { Meter } from '../budgets/meter.tsx';
import { reachOf } from './reach.ts';
import { TeamForm } from './team-form.tsx';

export function Teams(): ReactNode {
  const { tiers } = useMe();
  const teams = useList<Team>('/teams');
  const budgets = useList<Budget>('/budgets');
  const meterOf = (team: Team): ReactNode => {
    const budget = budgets.data?.find(({ id }) => id === team.monthly_budget.id);
    return budget && <Meter budget={budget} />;
  };
  return (
    <>
      <PageHeader
        title="Teams"
        about="Who may call which models, and with what credentials."
        search="Find a team"
        actions={<NewButton noun="team" opens={<TeamForm />} />}
      />
      <Card>
        {budgets.error && !teams.error && <Problem error={budgets.error} retry={budgets.refetch} />}
        <ListTable
          query={teams}
          label="Teams"
          search={{ noun: 'team', textsOf: ({ id, description, tier }) => [id, description, tier] }}
          empty={
            <Empty title="No teams yet">
              A new team gets its credentials and a monthly budget at once, with no deploy.
            </Empty>
          }
          columns={[
            {
              header: 'Team',
              cell: ({ id, description }) => (
                <Named note={description}>
                  <ItemLink page="teams" id={id} />
                </Named>
              ),
            },
            { header: 'Tier', cell: ({ tier }) => tier },
            { header: 'Status', cell: ({ suspended }) => <Status of={suspended ? 'suspended' : 'active'} /> },
            { header: 'Models', phone: 'minor', cell: (team) => reachOf(team, tiers, 'allowed_models') },
            { header: 'Regions', phone: 'minor', cell: (team) => reachOf(team, tiers, 'allowed_regions') },
            { header: 'This month', phone: 'wide', width: '24%', cell: meterOf },
          ]}
        />
      </Card>
    </>
  );
}

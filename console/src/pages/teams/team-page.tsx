import { Alert, Anchor, Code } from '@mantine/core';
import type { ReactNode } from 'react';
import { path } from '../../api/client.ts';
import { useItem, useList } from '../../api/queries.ts';
import type { Budget, Team } from '../../api/types.ts';
import { count, dateTime, pairs, usd } from '../../format.ts';
import { hrefOf } from '../../shell/location.ts';
import { useMe } from '../../shell/me.ts';
import { DataTable } from '../../ui/data-table.tsx';
import { DialogButton } from '../../ui/dialog.tsx';
import { ItemPage } from '../../ui/item-page.tsx';
import { Card, Columns, Facts } from '../../ui/layout.tsx';
import { Empty, Loaded } from '../../ui/states.tsx';
import { Status } from '../../ui/status.tsx';
import { PendingRequests } from '../approvals/request.tsx';
import { BudgetTable } from '../budgets/budgets.tsx';
import { ratesInWords } from '../budgets/rate-fields.tsx';
import { TeamKeys } from '../keys/keys.tsx';
import { PurgeCache } from './purge-cache.tsx';
import { reachOf } from './reach.ts';
import { Copyable, GatewayUrl } from './secret.tsx';
import { DeleteTeam, Rotate, Suspension } from './team-actions.tsx';
import { budgetSource } from './team-effect.tsx';
import { TeamForm } from './team-form.tsx';

function Policy({ team }: { team: Team }): ReactNode {
  const { tiers } = useMe();
  const limits = { ...tiers[team.tier], ...team.limits };
  const facts = {
    Tier: team.tier,
    'Monthly budget': `${usd(team.monthly_budget.limit_usd)}, ${budgetSource(team)}`,
    Models: reachOf(team, tiers, 'allowed_models'),
    Regions: reachOf(team, tiers, 'allowed_regions'),
    'Rate limits': ratesInWords(limits) || 'None',
    'Longest reply': limits.max_output_tokens && `${count(limits.max_output_tokens)} tokens`,
    Guardrail: team.guardrail ?? 'None',
    Tags: pairs(team.tags).join(', '),
    'IAM role': team.role_arn,
    Settings:
      team.source === 'static'
        ? 'From gatehouse.yaml'
        : `Saved ${team.updated_at ? dateTime(team.updated_at) : 'here'}`,
  };
  return (
    <Card title="Policy">
      <Facts of={facts} />
    </Card>
  );
}

function validity({ valid_until }: Team['clients'][number]): ReactNode {
  if (valid_until === undefined) return <Status of="active" />;
  return Date.parse(valid_until) > Date.now() ? `Until ${dateTime(valid_until)}` : <Status of="expired" />;
}

function Clients({ team }: { team: Team }): ReactNode {
  const { isAdmin, token_url } = useMe();
  return (
    <Card title="OAuth clients" actions={isAdmin && <DialogButton opens={<Rotate team={team} />}>Rotate</DialogButton>}>
      <DataTable
        label="OAuth clients"
        rows={team.clients}
        rowKey={({ client_id }) => client_id}
        empty={<Empty title="No client">Rotating makes one.</Empty>}
        columns={[
          { header: 'Client ID', cell: ({ client_id }) => <Code>{client_id}</Code> },
          { header: 'For', cell: ({ use_case }) => use_case ?? 'The whole team' },
          { header: 'Status', cell: validity },
        ]}
      />
      {token_url && <Copyable label="Token URL" value={token_url} />}
      <GatewayUrl />
    </Card>
  );
}

function TeamBudgets({ id }: { id: string }): ReactNode {
  return (
    <Card
      title="Budgets"
      actions={
        <>
          <Anchor href={hrefOf('approvals', undefined, { team: id, show: 'all' })}>Past requests</Anchor>
          <Anchor href={hrefOf('audit', undefined, { team: id })}>Calls and changes</Anchor>
        </>
      }
    >
      <Loaded query={useList<Budget>('/budgets', { team: id })}>
        {(budgets) => <BudgetTable budgets={budgets} empty={<Empty title="None" />} />}
      </Loaded>
    </Card>
  );
}

export function TeamPage({ id }: { id: string }): ReactNode {
  const { isAdmin, manages } = useMe();
  const query = useItem<Team>(path`/teams/${id}`);
  const { data } = query;
  const actions = data && manages(id) && (
    <>
      {isAdmin && data.source === 'dynamodb' && (
        <DialogButton opens={<DeleteTeam team={data} />}>{data.defined_in ? 'Reset' : 'Delete'}</DialogButton>
      )}
      {isAdmin && (
        <DialogButton opens={<Suspension team={data} />}>{data.suspended ? 'Resume' : 'Suspend'}</DialogButton>
      )}
      <DialogButton opens={<PurgeCache team={id} />}>Purge cache</DialogButton>
      <DialogButton variant="filled" opens={<TeamForm team={data} />}>
        {isAdmin ? 'Change' : 'Change limits'}
      </DialogButton>
    </>
  );
  return (
    <ItemPage id={id} parent="teams" query={query} actions={actions} advice="Check this team's settings">
      {(team) => (
        <>
          {team.suspended && <Alert color="red">This team is suspended. All its calls are refused.</Alert>}
          <PendingRequests team={id} />
          <Columns>
            <Policy team={team} />
            <Clients team={team} />
          </Columns>
          <TeamBudgets id={id} />
          <TeamKeys team={id} />
        </>
      )}
    </ItemPage>
  );
}

import { Anchor, Divider, Stack, Text } from '@mantine/core';
import type { ReactNode } from 'react';
import { path } from '../../api/client.ts';
import { useItem, useList } from '../../api/queries.ts';
import type { Approval, Budget } from '../../api/types.ts';
import { actorName, count, words } from '../../format.ts';
import { hrefOf } from '../../shell/location.ts';
import { useMe } from '../../shell/me.ts';
import { Changes } from '../../ui/changes.tsx';
import { DialogButton } from '../../ui/dialog.tsx';
import { Aside, Card, When } from '../../ui/layout.tsx';
import { Problem } from '../../ui/states.tsx';
import { Status } from '../../ui/status.tsx';
import { Meter, outlookOf } from '../budgets/meter.tsx';
import { Decide, Resubmit, subjectOf, Withdraw } from './decisions.tsx';

const SHOWN_IN_PLACE = 2;

function Actions({ approval }: { approval: Approval }): ReactNode {
  const { id, isAdmin, manages } = useMe();
  const { status, history, team } = approval;
  const isOwn = history.some((step) => step.status === 'pending' && step.by === id);
  if (!(isOwn || manages(team)) || status === 'approved') return null;
  if (status !== 'pending') {
    return (isOwn || !isAdmin) && <DialogButton opens={<Resubmit approval={approval} />}>Ask again</DialogButton>;
  }
  if (isOwn || !isAdmin) return <DialogButton opens={<Withdraw approval={approval} />}>Withdraw</DialogButton>;
  return (
    <>
      <DialogButton opens={<Decide approval={approval} verdict="Reject" />}>Reject</DialogButton>
      <DialogButton variant="filled" opens={<Decide approval={approval} verdict="Approve" />}>
        Approve
      </DialogButton>
    </>
  );
}

function SpentSoFar({ id }: { id: string }): ReactNode {
  const budget = useItem<Budget>(path`/budgets/${id}`).data;
  if (!budget) return null;
  return (
    <Stack gap={2} maw={360}>
      <Meter budget={budget} />
      <Aside>
        {outlookOf(budget)}.{' '}
        <Anchor href={hrefOf('budgets', id)} underline="always">
          See its calls
        </Anchor>
      </Aside>
    </Stack>
  );
}

function History({ history }: Pick<Approval, 'history'>): ReactNode {
  // What was asked last stands above, so only earlier amounts are repeated here.
  const latest = history.findLast(({ status }) => status === 'pending');
  return history.map((step) => (
    <Stack key={step.at + step.status} gap={0}>
      <Aside>
        {step.status === 'pending' ? 'Asked' : words(step.status)} by {actorName(step.by)}, <When at={step.at} />
      </Aside>
      {step.change && step !== latest && <Changes {...step.change} />}
      <Text size="sm" className="text-block">
        {step.reason}
      </Text>
    </Stack>
  ));
}

export function Request({ approval }: { approval: Approval }): ReactNode {
  const { team, resource, item, before, value, change, status, history } = approval;
  const write = before ? 'Change' : 'Add';
  const removal = resource === 'subjects' ? 'Reset' : 'Remove';
  return (
    <Card
      title={`${value ? write : removal} ${subjectOf(approval)}`}
      about={`Team ${team}`}
      badge={<Status of={status} />}
      actions={<Actions approval={approval} />}
    >
      <Changes {...change} />
      {status === 'pending' && resource === 'budgets' && before && <SpentSoFar id={item} />}
      <Divider />
      <History history={history} />
    </Card>
  );
}

/** On the page of what they are about. */
export function PendingRequests({ team, about }: { team?: string; about?(approval: Approval): boolean }): ReactNode {
  const { data = [], error, refetch } = useList<Approval>('/approvals', { status: 'pending', team });
  if (error) return <Problem error={error} retry={refetch} />;
  const pending = data.filter(about ?? Boolean);
  return (
    <>
      {pending.slice(0, SHOWN_IN_PLACE).map((approval) => (
        <Request key={approval.id} approval={approval} />
      ))}
      {pending.length > SHOWN_IN_PLACE && (
        <Anchor href={hrefOf('approvals', undefined, { team, show: 'pending' })}>
          See all {count(pending.length)} pending requests
        </Anchor>
      )}
    </>
  );
}

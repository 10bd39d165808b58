import { SegmentedControl } from '@mantine/core';
import type { ReactNode } from 'react';
import { usePages } from '../../api/queries.ts';
import type { Approval } from '../../api/types.ts';
import { setQuery, usePlace } from '../../shell/location.ts';
import { useMe } from '../../shell/me.ts';
import { Card, PageHeader } from '../../ui/layout.tsx';
import { Empty, Loaded, MoreButton } from '../../ui/states.tsx';
import { Request } from './request.tsx';

const VIEWS = [
  { value: 'pending', label: 'Pending' },
  { value: 'all', label: 'All' },
];

export function Approvals(): ReactNode {
  // A team admin comes here to see what became of a request, and an admin to decide.
  const usual = ['team_admin', 'person'].includes(useMe().role) ? 'all' : 'pending';
  const { show = usual, team } = usePlace().query;
  const query = usePages<Approval>('/approvals', { status: show === 'pending' ? show : undefined, team });
  return (
    <>
      <PageHeader
        title={team ? `Approvals of ${team}` : 'Approvals'}
        about="A new or raised limit that a team admin or a person has asked for waits here. Nobody approves their own request."
        actions={
          <SegmentedControl aria-label="Show" data={VIEWS} value={show} onChange={(to) => setQuery({ show: to })} />
        }
      />
      <Loaded query={query}>
        {(approvals) =>
          approvals.length > 0 ? (
            approvals.map((approval) => <Request key={approval.id} approval={approval} />)
          ) : (
            <Card>
              <Empty title={show === 'pending' ? 'Nothing is waiting' : 'No requests yet'}>
                A team admin asks by changing a budget or a rate limit, and a person under My usage.
              </Empty>
            </Card>
          )
        }
      </Loaded>
      <MoreButton query={query} />
    </>
  );
}

import { Group, Text } from '@mantine/core';
import type { UseQueryResult } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import type { Circuit, RoutingStatus } from '../../../../lambdas/admin/replies/routing.ts';
import { useItem } from '../../api/queries.ts';
import { count, percent, relative } from '../../format.ts';
import { DataTable } from '../../ui/data-table.tsx';
import { Card, Facts, Named, When } from '../../ui/layout.tsx';
import { Loaded } from '../../ui/states.tsx';
import { Status } from '../../ui/status.tsx';

export const READ_EVERY_MS = 10_000;

const STATES = { open: 'down', half_open: 'untested', closed: 'failing' };
const SCOPES: Record<string, string> = { shared: 'All routes', billed: 'Calls that name the model' };

export function useStatus(): UseQueryResult<RoutingStatus> {
  return useItem('/routing/status', undefined, { everyMs: READ_EVERY_MS });
}

function whatNow({ state, open_until }: Circuit): string {
  if (state === 'open' && open_until)
    return `Skipped. One call may test it ${relative(open_until).replace('just ', '')}.`;
  return state === 'closed'
    ? 'It still gets calls.'
    : 'No call has succeeded since it went down. The next one tests it.';
}

export function Health(): ReactNode {
  return (
    <Card title="Health" about="Read every 10 seconds. Routes skip a deployment that is down.">
      <Loaded query={useStatus()}>
        {({ circuits, quota_pools }) => (
          <>
            <DataTable
              label="Deployments in trouble"
              rows={circuits}
              rowKey={({ deployment, scope }) => `${deployment} ${scope}`}
              empty={
                <Group gap="xs">
                  <Status of="healthy" />
                  <Text size="sm">No deployment has failed lately.</Text>
                </Group>
              }
              columns={[
                { header: 'Model', cell: (each) => <Named note={each.deployment}>{each.models.join(', ')}</Named> },
                {
                  header: 'State',
                  phone: 'wide',
                  cell: (each) => (
                    <Named note={whatNow(each)}>
                      <Status of={STATES[each.state]} />
                    </Named>
                  ),
                },
                { header: 'For', cell: ({ scope }) => SCOPES[scope] ?? `The ${scope.replace(':', ' ')}` },
                { header: 'Failures in a row', end: true, cell: ({ failures }) => count(failures) },
                { header: 'Last failure', cell: (each) => <When at={each.last_failure_at} /> },
              ]}
            />
            {quota_pools.length > 0 && (
              <Facts
                of={Object.fromEntries(
                  quota_pools.map((each) => [
                    each.model ? `${each.model} on ${each.provider}` : each.provider,
                    `${percent(each.remaining_pct)} of the quota ${each.pool} is left`,
                  ]),
                )}
              />
            )}
          </>
        )}
      </Loaded>
    </Card>
  );
}

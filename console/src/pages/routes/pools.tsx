import type { ReactNode } from 'react';
import type { PoolEndpoint } from '../../../../lambdas/admin/replies/pools.ts';
import { useList } from '../../api/queries.ts';
import { count, NONE, percent } from '../../format.ts';
import { type Column, DataTable } from '../../ui/data-table.tsx';
import { Card, Named } from '../../ui/layout.tsx';
import { Problem } from '../../ui/states.tsx';
import { Status } from '../../ui/status.tsx';
import { READ_EVERY_MS } from './health.tsx';

const COLUMNS: Column<PoolEndpoint>[] = [
  { header: 'Server', cell: ({ endpoint, provider, id }) => <Named note={`${id} on ${provider}`}>{endpoint}</Named> },
  {
    header: 'State',
    phone: 'wide',
    cell: ({ state, problem, stale }) => (
      <Named note={problem ?? (stale && 'Its load is not known.')}>
        <Status of={state} />
      </Named>
    ),
  },
  { header: 'Running', end: true, cell: ({ running }) => count(running) },
  { header: 'Waiting', end: true, cell: ({ waiting }) => count(waiting) },
  { header: 'Cache in use', end: true, cell: ({ cache_use_pct: used }) => (used === null ? NONE : percent(used)) },
  { header: 'Conversations', end: true, cell: ({ leases }) => count(leases) },
];

/** Nothing, for a gateway with no self-hosted pool. */
export function Pools(): ReactNode {
  const everyMs = (found: unknown[] | undefined): number | false => found?.length !== 0 && READ_EVERY_MS;
  const { data = [], error, refetch } = useList<PoolEndpoint>('/routing/status/pools', undefined, { everyMs });
  if (error) return <Problem error={error} retry={refetch} />;
  if (data.length === 0) return null;
  return (
    <Card title="Self-hosted servers">
      <DataTable
        label="Self-hosted servers"
        rows={data}
        rowKey={({ provider, id, endpoint }) => `${provider} ${id} ${endpoint}`}
        columns={COLUMNS}
        pageSize={10}
        empty={null}
      />
    </Card>
  );
}

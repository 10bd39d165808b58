import { Alert } from '@mantine/core';
import type { ReactNode } from 'react';
import type { HitReport } from '../../../../lambdas/admin/replies/guardrails.ts';
import { path } from '../../api/client.ts';
import { useItem } from '../../api/queries.ts';
import { count, date } from '../../format.ts';
import { DataTable } from '../../ui/data-table.tsx';
import { Card, Stats } from '../../ui/layout.tsx';
import { Loaded } from '../../ui/states.tsx';
import { Warnings } from '../../ui/warnings.tsx';
import { policyName } from './findings.tsx';

function Report({ report }: { report: HitReport }): ReactNode {
  const { calls, hits, reviewed, errors } = report;
  const isOnTrial = report.mode !== 'enforce';
  const figures = [
    { label: 'Calls screened', value: count(calls), note: errors > 0 && `${count(errors)} got no verdict` },
    { label: 'Hits', value: count(hits), note: `${report.hit_pct}% of calls` },
    { label: 'Reviewed', value: count(reviewed), note: `${count(report.false_positives)} false` },
    {
      label: 'Calls hit wrongly',
      value: reviewed > 0 || (hits === 0 && calls > 0) ? `${report.false_positive_pct}%` : 'Not known',
      note: 'Estimated from the reviewed hits',
    },
  ];
  return (
    <Card title="Report" about={`Live calls since ${date(report.since)}`}>
      <Stats items={figures} />
      {isOnTrial && <Warnings title="Not ready to be enforced" lines={report.obstacles} />}
      {isOnTrial && report.ready_to_enforce && (
        <Alert color="teal" role="note" title="Ready to be enforced">
          Enough calls have been screened and reviewed, and few were hit wrongly.
        </Alert>
      )}
      <DataTable
        label="Hits by policy"
        narrow
        pageSize={10}
        rows={report.policies}
        rowKey={({ policy }) => policy}
        empty={null}
        columns={[
          { header: 'Policy', cell: ({ policy }) => policyName(policy) },
          { header: 'Hits', end: true, cell: (row) => count(row.hits) },
          { header: 'Reviewed', end: true, cell: (row) => count(row.reviewed) },
          { header: 'False', end: true, cell: (row) => count(row.false_positives) },
        ]}
      />
    </Card>
  );
}

export function Readiness({ id }: { id: string }): ReactNode {
  const query = useItem<HitReport>(path`/guardrails/${id}/report`);
  return <Loaded query={query}>{(report) => <Report report={report} />}</Loaded>;
}

import { Anchor, Group } from '@mantine/core';
import type { ReactNode } from 'react';
import type { Query } from '../../api/client.ts';
import { usePages } from '../../api/queries.ts';
import type { AuditRecord } from '../../api/types.ts';
import { count, duration, NONE, second, usd, words } from '../../format.ts';
import type { Column } from '../../ui/data-table.tsx';
import { openDialog } from '../../ui/dialog.tsx';
import { Named } from '../../ui/layout.tsx';
import { PagedTable } from '../../ui/list-table.tsx';
import { Empty } from '../../ui/states.tsx';
import { Status } from '../../ui/status.tsx';
import { detailOf, RecordDialog } from './record-dialog.tsx';

function subjectOf(record: AuditRecord): ReactNode {
  const { kind, api, model, requested_model, use_case } = record;
  if (kind === 'inference') return <Named note={use_case}>{model ?? requested_model ?? api}</Named>;
  const { action, resource, id, target, tool, reason } = detailOf(record);
  if (kind === 'adjustment') return <Named note={String(reason)}>Adjustment</Named>;
  if (kind !== 'admin' || typeof action !== 'string') {
    return <Named note={[words(kind), target, tool].filter(Boolean).join(' · ')}>{api}</Named>;
  }
  return <Named note={`${words(String(resource))} · ${action}`}>{String(id ?? api)}</Named>;
}

function outcomeOf({ status, error_code, guardrail_result }: AuditRecord): ReactNode {
  return (
    <Named note={error_code}>
      <Group gap={4}>
        <Status of={status} />
        {['flagged', 'masked'].includes(guardrail_result) && <Status of={guardrail_result} />}
      </Group>
    </Named>
  );
}

const COLUMNS: Column<AuditRecord>[] = [
  {
    header: 'Time (UTC)',
    cell: (record) => (
      <Anchor
        component="button"
        type="button"
        aria-haspopup="dialog"
        textWrap="nowrap"
        onClick={() => openDialog(<RecordDialog record={record} />)}
      >
        {second(record.request_timestamp)}
      </Anchor>
    ),
  },
  { header: 'Team and user', cell: ({ team, user_id }) => <Named note={user_id}>{team ?? NONE}</Named> },
  { header: 'Model or action', cell: subjectOf },
  { header: 'Region', phone: 'minor', cell: ({ processed_in, region }) => processed_in ?? region ?? NONE },
  { header: 'Outcome', cell: outcomeOf },
  { header: 'Latency', end: true, phone: 'minor', cell: ({ latency_ms }) => duration(latency_ms) },
  { header: 'Tokens', end: true, phone: 'minor', cell: ({ total_tokens }) => count(total_tokens || null) },
  { header: 'Cost', end: true, cell: ({ cost_usd }) => usd(cost_usd || null) },
];

export function Records({ filters, empty }: { filters: Query; empty: string }): ReactNode {
  const query = usePages<AuditRecord>('/audit', filters);
  return (
    <PagedTable
      query={query}
      label="Audit records"
      rowKey={({ kind, request_id, request_timestamp }) => `${kind} ${request_id} ${request_timestamp}`}
      empty={<Empty title={empty}>On AWS a record can take a few minutes to arrive.</Empty>}
      columns={COLUMNS}
    />
  );
}

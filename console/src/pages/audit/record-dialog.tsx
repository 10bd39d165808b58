import { Code, Stack } from '@mantine/core';
import type { ReactNode } from 'react';
import { isJsonObject } from '../../../../lambdas/core/base/json.ts';
import type { AuditRecord } from '../../api/types.ts';
import { count, duration, exactUsd, pairs, usd } from '../../format.ts';
import { Changes } from '../../ui/changes.tsx';
import { Dialog } from '../../ui/dialog.tsx';
import { Facts } from '../../ui/layout.tsx';
import { Status } from '../../ui/status.tsx';
import { hasAnswered, Timeline } from './timeline.tsx';

export function detailOf({ detail }: AuditRecord): Record<string, unknown> {
  try {
    return JSON.parse(detail ?? '{}');
  } catch {
    return { text: detail };
  }
}

function callFacts(record: AuditRecord): Record<string, ReactNode> {
  const { cache_read_tokens: read, cache_write_tokens: written } = record;
  return {
    'Asked for': record.requested_model,
    [hasAnswered(record) ? 'Served by' : 'Last tried']: [record.model, record.provider, record.region]
      .filter(Boolean)
      .join(' · '),
    'Processed in': record.processed_in === 'global' ? 'Any region (global)' : record.processed_in,
    Route: record.routing_decision,
    Attempts: record.attempts > 0 && record.attempts,
    Prompt: record.prompt_ref,
    Guardrail: <Status of={record.guardrail_result} />,
    Tokens: `${count(record.prompt_tokens)} in, ${count(record.completion_tokens)} out`,
    'Prompt cache': read + written > 0 && `${count(read)} read, ${count(written)} written`,
    Cost: `${exactUsd(record.cost_usd)}${record.usage_estimated ? ' (estimated)' : ''}`,
    'In doubt': Boolean(record.in_doubt_usd) && exactUsd(record.in_doubt_usd),
    'Guardrail cost': record.guardrail_cost_usd > 0 && exactUsd(record.guardrail_cost_usd),
    'Budget left': record.budget_remaining_usd !== null && usd(record.budget_remaining_usd),
    'First byte': record.first_byte_ms !== null && duration(record.first_byte_ms),
  };
}

export function RecordDialog({ record }: { record: AuditRecord }): ReactNode {
  const { before, after } = record.kind === 'admin' && record.status === 'ok' ? detailOf(record) : {};
  const change = isJsonObject(before) && isJsonObject(after) && !('resource' in after) && { before, after };
  const { timeline = [], ...detail } = detailOf(record);
  const hasStory =
    record.kind === 'inference' &&
    Array.isArray(timeline) &&
    (timeline.length > 0 || (record.status !== 'ok' && record.attempts > 0));
  const isCut = record.status !== 'ok' && hasAnswered(record);
  const facts = {
    Time: record.request_timestamp.replace('T', ' ').replace('Z', ' UTC'),
    Outcome: (
      <>
        <Status of={record.status} /> {isCut ? 'Cut short:' : record.http_status} {record.error_code}
      </>
    ),
    Reason: record.reason,
    Timeline: hasStory && <Timeline record={record} steps={timeline} />,
    Team: record.team,
    User: record.user_id,
    Key: record.key_id,
    'End user': record.end_user,
    Session: record.session_id,
    Tags: pairs(JSON.parse(record.tags ?? '{}')).join(', '),
    From: [record.source_ip, record.user_agent].filter(Boolean).join(' · '),
    'Use case': record.use_case,
    Client: record.client_id,
    API: record.api,
    ...(record.kind === 'inference' && callFacts(record)),
    Change: change && <Changes {...change} />,
    Latency: duration(record.latency_ms),
    'Request ID': record.request_id,
    'Correlation ID': record.correlation_id,
    "Provider's ID": record.provider_request_id,
  };
  return (
    <Dialog title="Audit record">
      <Stack>
        <Facts of={facts} />
        {Object.keys(detail).length > 0 && (
          <Code block className="text-block">
            {JSON.stringify(detail, null, 2)}
          </Code>
        )}
      </Stack>
    </Dialog>
  );
}

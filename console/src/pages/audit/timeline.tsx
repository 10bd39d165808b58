import { Group, Stack, Text } from '@mantine/core';
import type { ReactNode } from 'react';
import type { TimelineStep } from '../../../../lambdas/core/contracts/note.ts';
import type { AuditRecord } from '../../api/types.ts';
import { duration } from '../../format.ts';
import { Aside } from '../../ui/layout.tsx';
import { Status } from '../../ui/status.tsx';

interface Moment {
  status: string;
  title: string;
  atMs?: number | null;
  note?: string | null;
}

/** A stream that was cut had answered 200, so its status alone would mislead. */
export function hasAnswered({ status, http_status, attempts }: AuditRecord): boolean {
  return status === 'ok' || (http_status === 200 && attempts > 0);
}

function momentsOf(record: AuditRecord, steps: TimelineStep[]): Moment[] {
  const { status, model, first_byte_ms, error_code, http_status } = record;
  const failures = steps.filter(({ outcome }) => outcome === 'failed').length;
  const served = model !== null && hasAnswered(record) && (status === 'ok' || failures < record.attempts);
  const told = hasAnswered(record) ? 'The reply was cut short' : `The caller got ${http_status ?? 'no known answer'}`;
  return [
    ...steps.map((step) => ({
      status: step.outcome,
      title: [step.model, step.deployment].filter(Boolean).join(' · '),
      atMs: step.at_ms,
      note: step.reason,
    })),
    ...(served ? [{ status: 'ok', title: `${model} answered`, atMs: first_byte_ms }] : []),
    ...(status === 'ok'
      ? []
      : [{ status, title: [told, error_code].filter(Boolean).join(': '), atMs: record.latency_ms }]),
  ];
}

export function Timeline({ record, steps }: { record: AuditRecord; steps: TimelineStep[] }): ReactNode {
  return (
    <Stack component="ol" aria-label="Timeline" gap="xs" m={0} p={0}>
      {[...momentsOf(record, steps).entries()].map(([place, { status, title, atMs, note }]) => (
        <Stack component="li" key={place} gap={0}>
          <Group gap="xs">
            <Status of={status} />
            <Text size="sm" style={{ overflowWrap: 'anywhere' }}>
              {title}
            </Text>
          </Group>
          <Aside>{[typeof atMs === 'number' && `After ${duration(atMs)}.`, note].filter(Boolean).join(' ')}</Aside>
        </Stack>
      ))}
    </Stack>
  );
}

import { Badge } from '@mantine/core';
import type { ReactNode } from 'react';
import { words } from '../format.ts';

const COLORS = {
  teal: ['ok', 'active', 'approved', 'passed', 'healthy', 'serving', 'ready', 'on_track'],
  yellow: [
    'pending',
    'warning',
    'refused',
    'flagged',
    'masked',
    'at_risk',
    'untested',
    'skipped',
    'legacy',
    'saturated',
    'cooling_down',
    'failing',
    'awaiting_approval',
  ],
  red: [
    'error',
    'abandoned',
    'critical',
    'blocked',
    'rejected',
    'suspended',
    'failed',
    'exhausted',
    'down',
    'ended',
    'not_serving',
    'unpriced',
  ],
  indigo: ['info', 'running', 'override'],
};

function colorOf(status: string): string {
  return Object.entries(COLORS).find(([, statuses]) => statuses.includes(status))?.[0] ?? 'gray';
}

export function Status({ of }: { of: string }): ReactNode {
  return <Badge color={colorOf(of)}>{of === 'ok' ? 'OK' : words(of)}</Badge>;
}

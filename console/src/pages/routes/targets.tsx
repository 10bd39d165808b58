import { Group, Stack, Text } from '@mantine/core';
import type { ReactNode } from 'react';
import type { TargetTraffic } from '../../../../lambdas/admin/replies/traffic.ts';
import { Named } from '../../ui/layout.tsx';
import { Status } from '../../ui/status.tsx';

const INDENT = 20;

/** Where a route's calls go now, and why. */
export function Targets({ of }: { of: TargetTraffic[] }): ReactNode {
  return (
    <Stack gap={6}>
      {of.every(({ state }) => state === 'skipped') && (
        <Text size="sm" fw={600} c="var(--mantine-color-red-light-color)">
          No target can serve, so its calls fail.
        </Text>
      )}
      {[...of.entries()].map(([position, { depth, label, state, reason, deployment, health }]) => (
        <div key={position} style={{ marginLeft: depth * INDENT }}>
          <Named note={`${reason}.`}>
            <Group gap={6} style={{ rowGap: 0 }}>
              <span title={deployment}>{label}</span>
              <Status of={state} />
              {health && <Status of={health} />}
            </Group>
          </Named>
        </div>
      ))}
    </Stack>
  );
}

import { Group, Progress, Stack, Text } from '@mantine/core';
import type { ReactNode } from 'react';
import type { Standing } from '../../api/types.ts';
import { date, inUnit, percent, relative } from '../../format.ts';
import { Aside } from '../../ui/layout.tsx';
import type { Metered } from './standing.ts';
import { counterName, fullestOf, limitOf, riskOf, unitOf } from './standing.ts';

const COLORS = { exhausted: 'red.8', at_risk: 'yellow.7', on_track: 'indigo.6' };

interface Props {
  budget: Metered;
  /** Default: the budget's own counter, or its fullest. */
  standing?: Standing;
}

export function Meter({ budget, standing }: Props): ReactNode {
  const shown = standing ?? fullestOf(budget);
  const [unit, limit] = [unitOf(budget), limitOf(shown?.subject_limit ?? budget)];
  const [spent, held] = [shown?.[`spent_${unit}`] ?? 0, shown?.[`held_${unit}`] ?? 0];
  const used = shown?.utilization_pct ?? 0;
  const color = COLORS[riskOf(budget, shown)];
  const { expires_at } = shown?.subject_limit ?? {};
  const notes = [
    shown?.subject_limit && `Own limit${expires_at ? ` until ${date(expires_at)}` : ''}`,
    held > 0 && `${inUnit(unit, held)} held`,
    !standing && shown && shown !== budget && `Highest: ${counterName(shown)}`,
  ];
  return (
    <Stack gap={3} miw={170}>
      <Group justify="space-between" gap="xs" wrap="nowrap">
        <span>
          {inUnit(unit, spent)}
          <Text span inherit c="dimmed">{` of ${inUnit(unit, limit)}`}</Text>
        </span>
        <Aside>{percent(used)}</Aside>
      </Group>
      <Progress.Root size={6} aria-hidden>
        <Progress.Section value={Math.min(100, used)} color={color} />
        {held > 0 && <Progress.Section value={(held / limit) * 100} color={color} opacity={0.4} />}
      </Progress.Root>
      <Aside>{notes.filter(Boolean).join(' · ')}</Aside>
    </Stack>
  );
}

export function outlookOf(budget: Metered, standing = fullestOf(budget)): string {
  const runsOutAt = riskOf(budget, standing) === 'exhausted' ? undefined : standing?.forecast_exhausted_at;
  return runsOutAt ? `Runs out ${relative(runsOutAt)}` : `Resets ${relative(budget.resets_at)}`;
}

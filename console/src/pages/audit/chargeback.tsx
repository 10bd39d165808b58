import { Chip, Group, Text, TextInput } from '@mantine/core';
import type { ReactNode } from 'react';
import type { ChargebackLine as Line, Statement } from '../../../../lambdas/admin/replies/audit.ts';
import { sumUsd } from '../../../../lambdas/core/base/money.ts';
import { download } from '../../api/client.ts';
import { useItem } from '../../api/queries.ts';
import { count, NONE, plural, usd, words } from '../../format.ts';
import { setQuery, usePlace } from '../../shell/location.ts';
import { type Column, DataTable } from '../../ui/data-table.tsx';
import { MonthChoice, thisMonth } from '../../ui/inputs.tsx';
import { Aside, Card, PageHeader } from '../../ui/layout.tsx';
import { Empty, Loaded } from '../../ui/states.tsx';
import { Downloads } from './downloads.tsx';

const DIMENSIONS = [
  'team',
  'use_case',
  'user',
  'key',
  'end_user',
  'session_id',
  'model',
  'provider',
  'processed_in',
  'day',
  'hour',
];

const headerOf = (name: string): string =>
  name.startsWith('tag:') ? name.slice('tag:'.length) : words(name).replace(/ id$/, '');

const IN_DOUBT: Column<Line> = {
  header: 'In doubt, not billed',
  end: true,
  phone: 'minor',
  cell: (line) => usd(line.in_doubt_usd),
};

const MEASURES: Column<Line>[] = [
  { header: 'Calls', end: true, cell: (line) => count(line.requests) },
  { header: 'Refused', end: true, phone: 'minor', cell: (line) => count(line.refused) },
  { header: 'Tokens in', end: true, phone: 'minor', cell: (line) => count(line.prompt_tokens) },
  { header: 'Tokens out', end: true, phone: 'minor', cell: (line) => count(line.completion_tokens) },
  { header: 'Cost', end: true, cell: (line) => usd(line.cost_usd) },
];

/** What someone who adds up the column would find, where that is not the total. */
function roundingNote(items: Line[], totalUsd: number): string | false {
  const shown = sumUsd(items.map(({ cost_usd }) => Number(usd(cost_usd).replace(/[$,]/g, ''))));
  return (
    usd(shown) !== usd(totalUsd) &&
    `Each line is rounded, so the ${plural(items.length, 'line')} add up to ${usd(shown)}. The total is of the exact amounts, which the files have.`
  );
}

export function Chargeback(): ReactNode {
  const { month = thisMonth(), group_by = 'team,model' } = usePlace().query;
  const dimensions = [...new Set(group_by.split(','))];
  const offered = [...new Set([...DIMENSIONS, ...dimensions])];
  const statement = useItem<Statement>('/audit/chargeback', { month, group_by });
  const regroup = (chosen: string[]): void => {
    if (chosen.length > 0)
      setQuery({ group_by: [...new Set([...offered, ...chosen])].filter((name) => chosen.includes(name)).join(',') });
  };
  return (
    <>
      <PageHeader
        title="Chargeback"
        about="A month's statement, from the audit log."
        actions={
          <>
            <MonthChoice value={month} />
            <Downloads save={(format) => download('/audit/chargeback', { month, group_by, format })} />
          </>
        }
      />
      <Card>
        <Group justify="space-between">
          <Group gap={6} role="group" aria-label="Group by">
            <Text size="sm" c="dimmed" mr={4}>
              Group by
            </Text>
            <Chip.Group multiple value={dimensions} onChange={regroup}>
              {offered.map((name) => (
                <Chip key={name} value={name} size="xs">
                  {headerOf(name)}
                </Chip>
              ))}
            </Chip.Group>
            <TextInput
              size="xs"
              aria-label="Group by a tag"
              placeholder="A tag's name, then Enter"
              onKeyDown={({ key, currentTarget: field }) => {
                if (key !== 'Enter' || !field.value.trim()) return;
                regroup([...dimensions, `tag:${field.value.trim()}`]);
                field.value = '';
              }}
            />
          </Group>
          {statement.data && <Text fw={650}>Total {usd(statement.data.total_cost_usd)}</Text>}
        </Group>
        <Loaded query={statement}>
          {({ items }) => (
            <DataTable
              label="Chargeback"
              narrow={dimensions.length <= 2}
              rows={items}
              rowKey={(line) => JSON.stringify(dimensions.map((name) => line[name]))}
              empty={<Empty title="Nothing to charge in this month">Each team's calls and costs show here.</Empty>}
              columns={[
                ...dimensions.map((name) => ({ header: headerOf(name), cell: (line: Line) => line[name] ?? NONE })),
                ...MEASURES,
                ...(items.some((line) => line.in_doubt_usd) ? [IN_DOUBT] : []),
              ]}
            />
          )}
        </Loaded>
        <Aside>{statement.data && roundingNote(statement.data.items, statement.data.total_cost_usd)}</Aside>
      </Card>
    </>
  );
}

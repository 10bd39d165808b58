import { Anchor, TextInput } from '@mantine/core';
import type { ReactNode } from 'react';
import type { Change, Facet, Rise } from '../../../../lambdas/admin/replies/audit.ts';
import { useItem } from '../../api/queries.ts';
import { count, dateTime, plural, usd } from '../../format.ts';
import { hrefOf, setQuery, usePlace } from '../../shell/location.ts';
import { DataTable } from '../../ui/data-table.tsx';
import { Choice, useTeamNames } from '../../ui/inputs.tsx';
import { Aside, Card, PageHeader, Stats } from '../../ui/layout.tsx';
import { Empty, Loaded } from '../../ui/states.tsx';

const FACETS: Record<Facet, string> = { team: 'Team', user: 'Person', key: 'Key', model: 'Model', tag: 'Tag' };

function Breakdown({ facet, changes, calls }: { facet: Facet; changes: Change[]; calls: object }): ReactNode {
  if (!changes.some(({ name }) => name !== null)) return null;
  const title = `By ${FACETS[facet].toLowerCase()}`;
  const nameOf = ({ name }: Change): ReactNode =>
    name === null ? 'None' : <Anchor href={hrefOf('audit', undefined, { ...calls, [facet]: name })}>{name}</Anchor>;
  return (
    <Card title={title}>
      <DataTable
        label={title}
        narrow
        rows={changes}
        rowKey={({ name }) => name ?? ''}
        empty={null}
        columns={[
          { header: FACETS[facet], width: '40%', cell: nameOf },
          { header: 'Rise', end: true, cell: ({ rise_usd }) => usd(rise_usd) },
          { header: 'Now', end: true, cell: ({ cost_usd }) => usd(cost_usd) },
          { header: 'Before', end: true, phone: 'minor', cell: ({ before_usd }) => usd(before_usd) },
          { header: 'Calls', end: true, phone: 'minor', cell: ({ requests }) => count(requests) },
          { header: 'Calls before', end: true, phone: 'minor', cell: (change) => count(change.requests_before) },
        ]}
      />
    </Card>
  );
}

export function SpendRise(): ReactNode {
  const { team = '', user, key, from = '', to } = usePlace().query;
  const query = useItem<Rise>('/audit/rise', { team, user, key, from, to });
  const of = user ?? (key && `the key ${key}`);
  return (
    <>
      <PageHeader
        title="What changed"
        about={`Spend${of ? ` of ${of}` : ''} against the period before, the largest rise first. A name leads to its calls.`}
        actions={
          <>
            <TextInput
              type="date"
              aria-label="Since"
              leftSection={<Aside>Since</Aside>}
              leftSectionWidth={48}
              defaultValue={from.slice(0, 10)}
              // A year that is half typed is a valid date too, and each query is billed.
              onChange={({ target: { value } }) => /^(2|$)/.test(value) && setQuery({ from: value })}
            />
            <Choice
              aria-label="Team"
              none="All teams"
              options={useTeamNames()}
              value={team}
              onChange={({ target }) => setQuery({ team: target.value, user: undefined, key: undefined })}
            />
          </>
        }
      />
      <Loaded query={query}>
        {({ total, by, ...period }) => (
          <>
            <Stats
              items={[
                {
                  label: 'Spent',
                  value: usd(total.cost_usd),
                  note: `${dateTime(period.from)} to ${dateTime(period.to)}`,
                },
                {
                  label: 'The period before',
                  value: usd(total.before_usd),
                  note: plural(total.requests_before, 'call'),
                },
                { label: 'Rise', value: usd(total.rise_usd), note: `${plural(total.requests, 'call')} now` },
              ]}
            />
            {by.team.length === 0 && <Empty title="No calls in either period" />}
            {(Object.keys(FACETS) as Facet[]).map((facet) => (
              <Breakdown
                key={facet}
                facet={facet}
                changes={by[facet]}
                calls={{ team, user, key, from: period.from, to: period.to }}
              />
            ))}
          </>
        )}
      </Loaded>
    </>
  );
}

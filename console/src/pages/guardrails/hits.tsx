import { Anchor, Button, Group, Text } from '@mantine/core';
import { useMutation } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import type { Hit } from '../../../../lambdas/admin/replies/guardrails.ts';
import { api, path } from '../../api/client.ts';
import { refresh, usePages } from '../../api/queries.ts';
import { actorName, second } from '../../format.ts';
import { hrefOf } from '../../shell/location.ts';
import { useMe } from '../../shell/me.ts';
import { Aside, Card, Named } from '../../ui/layout.tsx';
import { PagedTable } from '../../ui/list-table.tsx';
import { Empty } from '../../ui/states.tsx';
import { Findings } from './findings.tsx';

const verdictName = (isFalse: boolean): string => (isFalse ? 'False positive' : 'True hit');

function Review({ id, hit }: { id: string; hit: Hit }): ReactNode {
  const { mutate, error } = useMutation({
    mutationFn: (false_positive: boolean) =>
      api('PUT', path`/guardrails/${id}/hits/${hit.id}`, { body: { false_positive, note: hit.note } }),
    onSuccess: refresh,
  });
  const by = [hit.reviewed_by && `By ${actorName(hit.reviewed_by)}`, hit.note].filter(Boolean).join(': ');
  if (!useMe().isAdmin) {
    return (
      <Named note={by}>{hit.false_positive === undefined ? 'Not reviewed' : verdictName(hit.false_positive)}</Named>
    );
  }
  return (
    <>
      <Group gap={6} wrap="nowrap" role="group" aria-label={`The hit of ${second(hit.at)}`}>
        {[false, true].map((isFalse) => (
          <Button
            key={String(isFalse)}
            size="compact-sm"
            fz="xs"
            variant={hit.false_positive === isFalse ? 'filled' : 'default'}
            aria-pressed={hit.false_positive === isFalse}
            onClick={() => mutate(isFalse)}
          >
            {verdictName(isFalse)}
          </Button>
        ))}
      </Group>
      <Aside>{by}</Aside>
      {error && (
        <Text size="xs" role="alert" c="var(--mantine-color-error)">
          Not saved. {error.message}
        </Text>
      )}
    </>
  );
}

export function Hits({ id }: { id: string }): ReactNode {
  const query = usePages<Hit>(path`/guardrails/${id}/hits`, { limit: 20 });
  return (
    <Card
      title="Hits"
      about="The gateway keeps none of a call's text, so ask its team, by the request's id. A review changes only the report."
    >
      <PagedTable
        query={query}
        label="Hits"
        empty={<Empty title="No hits">Live calls in which it finds something are listed here for 90 days.</Empty>}
        columns={[
          {
            header: 'Call',
            cell: ({ at, request_id }) => (
              <Named note={request_id}>
                <Anchor href={hrefOf('audit', undefined, { request_id, from: at.slice(0, 10) })}>{second(at)}</Anchor>
              </Named>
            ),
          },
          { header: 'Team', phone: 'wide', cell: ({ team, use_case }) => <Named note={use_case}>{team}</Named> },
          {
            header: 'Found',
            phone: 'wide',
            cell: (hit) => <Findings {...hit} />,
          },
          { header: 'Review', phone: 'wide', cell: (hit) => <Review id={id} hit={hit} /> },
        ]}
      />
    </Card>
  );
}

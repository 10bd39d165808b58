import { Group } from '@mantine/core';
import type { ReactNode } from 'react';
import { useList } from '../../api/queries.ts';
import type { Model } from '../../api/types.ts';
import { compact, NONE, words } from '../../format.ts';
import { usePlace } from '../../shell/location.ts';
import { useMe } from '../../shell/me.ts';
import { NewButton } from '../../ui/dialog.tsx';
import { matches, SearchBox, TeamFilter } from '../../ui/inputs.tsx';
import { Card, ItemLink, Named, PageHeader } from '../../ui/layout.tsx';
import { ListTable } from '../../ui/list-table.tsx';
import { Empty } from '../../ui/states.tsx';
import { Status } from '../../ui/status.tsx';
import { ModelForm } from './model-form.tsx';

const tokens = (amount: number | undefined): string => (amount ? compact(amount) : NONE);

function ModelName({ model: { id, display_name, source, internal } }: { model: Model }): ReactNode {
  return (
    <Named note={display_name !== id && display_name}>
      <Group gap="xs" style={{ rowGap: 0 }}>
        {useMe().role === 'team_admin' ? id : <ItemLink page="models" id={id} />}
        {source === 'dynamodb' && <Status of="saved_here" />}
        {internal && <Status of="routes_only" />}
      </Group>
    </Named>
  );
}

export function Models(): ReactNode {
  const { q, team = '' } = usePlace().query;
  const actions = (
    <>
      <SearchBox label="Find a model" />
      <TeamFilter label="Team" none="All models" labelOf={(name) => `Open to ${name}`} />
      <NewButton noun="model" opens={<ModelForm />} />
    </>
  );
  return (
    <>
      <PageHeader title="Models" about="The catalog, and the company's own." actions={actions} />
      <Card>
        <ListTable
          query={useList<Model>('/models', { team })}
          label="Models"
          rows={(models) =>
            models
              .filter(
                ({ id, display_name, kind, status }) => kind !== 'route' && matches(q, id, display_name, kind, status),
              )
              .sort((a, b) => Number(b.source === 'dynamodb') - Number(a.source === 'dynamodb'))
          }
          empty={<Empty title="No model matches" />}
          columns={[
            { header: 'Model', cell: (model) => <ModelName model={model} /> },
            { header: 'Kind', cell: ({ kind }) => words(kind) },
            { header: 'Status', cell: ({ status }) => status && <Status of={status} /> },
            { header: 'Power', end: true, phone: 'minor', cell: ({ power }) => power ?? NONE },
            { header: 'Context', end: true, phone: 'minor', cell: (each) => tokens(each.context_window) },
            {
              header: 'Longest reply',
              end: true,
              phone: 'minor',
              cell: (each) => tokens(each.kind === 'chat' ? each.max_output_tokens : 0),
            },
          ]}
        />
      </Card>
    </>
  );
}

import { Anchor, Group } from '@mantine/core';
import type { ReactNode } from 'react';
import { inPlainWords } from '../../api/plain-words.ts';
import { useList } from '../../api/queries.ts';
import type { UseCase } from '../../api/types.ts';
import { count, NONE, plural } from '../../format.ts';
import { hrefOf } from '../../shell/location.ts';
import { useMe } from '../../shell/me.ts';
import type { Column } from '../../ui/data-table.tsx';
import { NewButton } from '../../ui/dialog.tsx';
import { Aside, Card, ItemLink, Named, PageHeader } from '../../ui/layout.tsx';
import { ListTable } from '../../ui/list-table.tsx';
import { ItemButtons, isOverride } from '../../ui/settings/item.tsx';
import { Empty } from '../../ui/states.tsx';
import { Status } from '../../ui/status.tsx';
import { Suspensions } from '../alerts/suspensions.tsx';
import { USE_CASE, UseCaseForm } from './use-case-form.tsx';

const LOSS = 'Calls that name it are refused, and so are all calls with a key or client that is pinned to it.';

function policyOf(useCase: UseCase): string {
  const { guardrail, max_output_tokens, max_reasoning_effort, require = [] } = useCase;
  const parts = [
    guardrail && `Guardrail ${guardrail}`,
    useCase.cache && 'Cached',
    max_output_tokens && `Replies up to ${count(max_output_tokens)} tokens`,
    max_reasoning_effort && `Reasoning up to ${max_reasoning_effort}`,
    useCase.require_prompt && 'Approved prompts only',
    useCase.system_prompt && 'Fixed system text',
    require.length > 0 && plural(require.length, 'rule'),
  ];
  return parts.filter(Boolean).join(' · ') || NONE;
}

const COLUMNS: Column<UseCase>[] = [
  {
    header: 'Use case',
    cell: (useCase) => (
      <Named note={useCase.description}>
        <Group gap="xs" fw={500}>
          {useCase.id}
          {isOverride(useCase) && <Status of="override" />}
        </Group>
        <Aside>{useCase.warnings?.map(inPlainWords).join(' ')}</Aside>
      </Named>
    ),
  },
  { header: 'Team', cell: ({ team }) => <ItemLink page="teams" id={team} /> },
  { header: 'Served by', cell: ({ route }) => route ?? 'The model asked for' },
  { header: 'Policy', phone: 'wide', cell: policyOf },
  {
    header: 'Use',
    cell: ({ id }) => (
      <Anchor href={hrefOf('audit', undefined, { use_case: id })} aria-label={`Calls of ${id}`}>
        Calls
      </Anchor>
    ),
  },
  {
    header: '',
    cell: (item) => <ItemButtons kind={USE_CASE} item={item} form={<UseCaseForm useCase={item} />} loss={LOSS} />,
  },
];

export function UseCases(): ReactNode {
  const { isAdmin } = useMe();
  const none = (
    <Empty title="No use cases">
      One gives an application its own route, guardrail and line in the reports. {!isAdmin && 'An admin can make one.'}
    </Empty>
  );
  return (
    <>
      <PageHeader
        title="Use cases"
        about="A call names one in the header x-gateway-use-case, or its key is pinned to one."
        search="Find a use case"
        actions={<NewButton noun="use case" opens={<UseCaseForm />} />}
      />
      <Suspensions />
      <Card>
        <ListTable
          query={useList<UseCase>('/use-cases')}
          label="Use cases"
          search={{ noun: 'use case', textsOf: ({ id, team, route, description }) => [id, team, route, description] }}
          columns={COLUMNS}
          empty={none}
        />
      </Card>
    </>
  );
}

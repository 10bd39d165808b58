import { Button, Code, Group } from '@mantine/core';
import type { ReactNode } from 'react';
import type { Prompt, Version } from '../../../../lambdas/admin/replies/prompts.ts';
import { useList } from '../../api/queries.ts';
import { NONE, percent } from '../../format.ts';
import { hrefOf, usePlace } from '../../shell/location.ts';
import { useMe } from '../../shell/me.ts';
import { Card, ItemLink, Named, PageHeader } from '../../ui/layout.tsx';
import { ListTable } from '../../ui/list-table.tsx';
import { Empty } from '../../ui/states.tsx';
import { Status } from '../../ui/status.tsx';
import { NewPrompt } from './editor-pages.tsx';

export function scoreOf(version: Version | null): ReactNode {
  if (typeof version?.eval_score !== 'number') return NONE;
  return <Named note={`needs ${percent(version.threshold * 100)}`}>{percent(version.eval_score * 100)}</Named>;
}

export function VersionStatus({ version }: { version: Version }): ReactNode {
  return <Status of={version.eval?.status === 'running' ? 'running' : version.status} />;
}

function PromptList(): ReactNode {
  const create = useMe().isWriter && (
    <Button component="a" href={hrefOf('prompts', undefined, { write: 'new' })}>
      New prompt
    </Button>
  );
  return (
    <>
      <PageHeader
        title="Prompts"
        about="A version is served as the approved one only after it has passed its eval."
        actions={create}
        search="Find a prompt"
      />
      <Card>
        <ListTable
          query={useList<Prompt>('/prompts')}
          label="Prompts"
          search={{ noun: 'prompt', textsOf: ({ id, team, latest }) => [id, team, latest?.description] }}
          empty={
            <Empty title="No prompts yet">
              A team's admins write one here, or push it from its file with{' '}
              <Code>gatehouse prompts push FILE --eval</Code>. Its versions and scores then show here.
            </Empty>
          }
          columns={[
            {
              header: 'Prompt',
              cell: ({ id, latest }) => (
                <Named note={latest?.description}>
                  <ItemLink page="prompts" id={id} />
                </Named>
              ),
            },
            { header: 'Team', phone: 'wide', cell: ({ team }) => team },
            { header: 'Approved', cell: ({ approved }) => (approved ? `v${approved.version}` : 'None') },
            { header: 'Approved score', cell: ({ approved }) => scoreOf(approved) },
            {
              header: 'Latest',
              cell: ({ latest }) =>
                latest && (
                  <Group gap="xs">
                    v{latest.version}
                    <VersionStatus version={latest} />
                  </Group>
                ),
            },
            { header: 'Latest score', cell: ({ latest }) => scoreOf(latest) },
          ]}
        />
      </Card>
    </>
  );
}

export function Prompts(): ReactNode {
  const { isWriter } = useMe();
  return usePlace().query.write && isWriter ? <NewPrompt /> : <PromptList />;
}

import { Button, Code, Group } from '@mantine/core';
import type { ReactNode } from 'react';
import type { Prompt, Version } from '../../../../lambdas/admin/replies/prompts.ts';
import { useList } from '../../api/queries.ts';
import { NONE, percent } from '../../format.ts';
import { hrefOf, usePlace } from '../../shell/location.ts';
import { useMe } from '../../shell/me.ts';
import { DataTable } from '../../ui/data-table.tsx';
import { matches } from '../../ui/inputs.tsx';
import { Card, ItemLink, Named, PageHeader } from '../../ui/layout.tsx';
import { Empty, Loaded } from '../../ui/states.tsx';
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
  const { q } = usePlace().query;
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
        <Loaded query={useList<Prompt>('/prompts')}>
          {(prompts) => (
            <DataTable
              label="Prompts"
              rows={prompts.filter(({ id, team, latest }) => matches(q, id, team, latest?.description))}
              empty={
                prompts.length > 0 ? (
                  <Empty title="No prompt matches" />
                ) : (
                  <Empty title="No prompts yet">
                    A team's admins write one here, or push it from its file with{' '}
                    <Code>gatehouse prompts push FILE --eval</Code>. Its versions and scores then show here.
                  </Empty>
                )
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
          )}
        </Loaded>
      </Card>
    </>
  );
}

export function Prompts(): ReactNode {
  const { isWriter } = useMe();
  return usePlace().query.write && isWriter ? <NewPrompt /> : <PromptList />;
}

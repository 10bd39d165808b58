import { Anchor } from '@mantine/core';
import type { ReactNode } from 'react';
import type { Version } from '../../../../lambdas/admin/replies/prompts.ts';
import { path } from '../../api/client.ts';
import { useList } from '../../api/queries.ts';
import { actorName } from '../../format.ts';
import { hrefOf, setQuery, usePlace } from '../../shell/location.ts';
import { useMe } from '../../shell/me.ts';
import { Choice } from '../../ui/inputs.tsx';
import { Card, PageHeader, When } from '../../ui/layout.tsx';
import { ListTable } from '../../ui/list-table.tsx';
import { Empty } from '../../ui/states.tsx';
import { Comparison } from './comparison.tsx';
import { EditPrompt } from './editor-pages.tsx';
import { scoreOf, VersionStatus } from './prompts.tsx';
import { VersionCard } from './version.tsx';
import { isRunning } from './versions.ts';

function Versions({ id }: { id: string }): ReactNode {
  const { version: wanted, against } = usePlace().query;
  const query = useList<Version>(path`/prompts/${id}/versions`, undefined, {
    everyMs: (versions = []) => versions.some(isRunning) && 2000,
  });
  const numbered = (number?: string): Version | undefined =>
    query.data?.find(({ version }) => version === Number(number));
  const shown = numbered(wanted) ?? query.data?.[0];
  const others = query.data?.filter((each) => each !== shown).map(({ version }) => String(version)) ?? [];
  const other = others.includes(against ?? '') ? numbered(against) : undefined;
  const [before, after] = shown && other ? [shown, other].sort((a, b) => a.version - b.version) : [];
  const linkTo = ({ version }: Version): ReactNode => {
    if (version === shown?.version) return <b aria-current>Version {version}</b>;
    return <Anchor href={hrefOf('prompts', id, { version })}>Version {version}</Anchor>;
  };
  const compare = others.length > 0 && (
    <Choice
      aria-label="Compare with"
      none={`Compare version ${shown?.version} with…`}
      options={others}
      labelOf={(number) => `Compare with version ${number}${numbered(number)?.status === 'approved' ? ' (live)' : ''}`}
      value={other ? against : ''}
      onChange={({ target }) => setQuery({ against: target.value })}
    />
  );
  return (
    <>
      <PageHeader
        title={id}
        parent="prompts"
        about={shown && [`Team ${shown.team}`, shown.description].filter(Boolean).join(' · ')}
        actions={compare}
      />
      <Card>
        <ListTable
          query={query}
          label="Versions"
          pageSize={5}
          rowKey={({ version }) => String(version)}
          empty={<Empty title="No versions" />}
          columns={[
            { header: 'Version', cell: linkTo },
            { header: 'Status', cell: (version) => <VersionStatus version={version} /> },
            { header: 'Score', cell: scoreOf },
            { header: 'Author', phone: 'minor', cell: ({ author }) => actorName(author) },
            { header: 'Saved', phone: 'minor', cell: ({ created_at }) => <When at={created_at} /> },
          ]}
        />
      </Card>
      {before && after && (
        <Card title={`From version ${before.version} to version ${after.version}`}>
          <Comparison before={before} after={after} />
        </Card>
      )}
      {shown && <VersionCard key={shown.version} version={shown} />}
    </>
  );
}

export function PromptPage({ id }: { id: string }): ReactNode {
  const { write } = usePlace().query;
  const { isWriter } = useMe();
  return write && isWriter ? <EditPrompt id={id} number={Number(write)} /> : <Versions id={id} />;
}

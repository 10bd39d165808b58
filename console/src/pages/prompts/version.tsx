import { Title } from '@mantine/core';
import type { ReactNode } from 'react';
import type { DefinedVersion, Version } from '../../../../lambdas/admin/replies/prompts.ts';
import type { PromptDefinition } from '../../../../lambdas/core/prompts/definition.ts';
import { useItem } from '../../api/queries.ts';
import { percent, plural } from '../../format.ts';
import { DataTable } from '../../ui/data-table.tsx';
import { Aside, Card } from '../../ui/layout.tsx';
import { Loaded } from '../../ui/states.tsx';
import { Quoted } from '../../ui/text.tsx';
import { VersionStatus } from './prompts.tsx';
import { Excerpt, Results } from './results.tsx';
import { VersionActions } from './version-actions.tsx';
import { versionTarget } from './versions.ts';
import { caseTitle, expectedOf, givenIn, turnsOf } from './wording.ts';

function Definition({ definition }: { definition: PromptDefinition }): ReactNode {
  return (
    <>
      <Title order={3}>Text</Title>
      {[...turnsOf(definition)].map(([name, text]) => (
        <Quoted key={name} label={name}>
          {text}
        </Quoted>
      ))}
      <Title order={3}>Cases</Title>
      <DataTable
        label="Cases"
        pageSize={10}
        rows={[...definition.evals.cases.entries()]}
        rowKey={([at]) => String(at)}
        empty={<Aside>It has none, so it cannot be evaluated or approved.</Aside>}
        columns={[
          { header: 'Case', cell: ([at, each]) => caseTitle(each, at) },
          { header: 'Given', phone: 'wide', cell: ([, each]) => <Excerpt text={givenIn(each)} /> },
          { header: 'The reply', phone: 'wide', cell: ([, each]) => <Excerpt text={expectedOf(each)} /> },
        ]}
      />
    </>
  );
}

export function VersionCard({ version }: { version: Version }): ReactNode {
  const defined = useItem<DefinedVersion>(versionTarget(version));
  const runs = [version.eval, version.dry_run].filter((run) => run !== null);
  const risk = version.high_risk ? ' High risk: only an admin other than its author can promote it.' : '';
  return (
    <Card
      title={`Version ${version.version}`}
      badge={<VersionStatus version={version} />}
      about={`${version.model_affinity.join(', ')}: each must pass ${percent(version.threshold * 100)} of ${plural(version.cases, 'case')}.${risk}`}
      actions={<VersionActions version={version} />}
    >
      {runs
        .sort((a, b) => b.started_at.localeCompare(a.started_at))
        .map((run) => (
          <Results key={run.run_id} version={version} run={run} cases={defined.data?.definition.evals.cases ?? []} />
        ))}
      <Loaded query={defined}>{({ definition }) => <Definition definition={definition} />}</Loaded>
    </Card>
  );
}

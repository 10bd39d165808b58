import { Alert, Anchor, Group, Text, Title } from '@mantine/core';
import type { ReactNode } from 'react';
import type { EvalReport, Run, Version } from '../../../../lambdas/admin/replies/prompts.ts';
import type { EvalCase } from '../../../../lambdas/core/prompts/definition.ts';
import { inPlainWords } from '../../api/plain-words.ts';
import { useItem } from '../../api/queries.ts';
import { actorName, duration, percent, usd } from '../../format.ts';
import { hrefOf } from '../../shell/location.ts';
import { DataTable } from '../../ui/data-table.tsx';
import { Aside, Named, When } from '../../ui/layout.tsx';
import { Loaded } from '../../ui/states.tsx';
import { Status } from '../../ui/status.tsx';
import { versionTarget } from './versions.ts';
import { givenIn } from './wording.ts';

/** So much of a case's text as a table can take. */
export function Excerpt({ text }: { text: string }): ReactNode {
  if (text.length <= 300) return <p className="text-block">{text}</p>;
  return (
    <details>
      <summary>{text.slice(0, 120)}…</summary>
      <p className="text-block">{text}</p>
    </details>
  );
}

function Scores({ report, cases }: { report: EvalReport; cases: EvalCase[] }): ReactNode {
  const { eval: run, progress, failures } = report;
  if (run?.status === 'running') {
    return <Text role="status" size="sm">{`${progress.done} of ${progress.total} calls are done.`}</Text>;
  }
  const scores = run?.finished_at ? report.scores : [];
  const failed = scores.reduce((sum, score) => sum + score.cases - score.passed, 0);
  return (
    <>
      {run?.status === 'interrupted' && (
        <Alert color="yellow" title="It was interrupted">
          {run.reason} Start it again, and it goes on from there.
        </Alert>
      )}
      <DataTable
        label="Scores"
        rows={scores}
        rowKey={({ model }) => model}
        empty={null}
        columns={[
          { header: 'Model', cell: ({ model }) => model },
          { header: 'Pass rate', end: true, cell: ({ pass_rate }) => percent(pass_rate * 100) },
          { header: 'Passed', end: true, cell: ({ passed, cases }) => `${passed} of ${cases}` },
          {
            header: 'Hallucinated',
            end: true,
            cell: ({ hallucination_rate: rate }) => (rate === undefined ? 'Not checked' : percent(rate * 100)),
          },
          { header: 'p95 latency', end: true, cell: ({ p95_latency_ms }) => duration(p95_latency_ms) },
          { header: 'Cost', end: true, cell: ({ cost_usd }) => usd(cost_usd) },
        ]}
      />
      <DataTable
        label="Failed cases"
        pageSize={10}
        rows={failures}
        rowKey={({ model, case_index }) => `${model} ${case_index}`}
        empty={null}
        columns={[
          { header: 'Failed case', cell: (failure) => <Named note={failure.model}>{failure.case}</Named> },
          {
            header: 'Given',
            phone: 'wide',
            cell: ({ case_index }) => cases[case_index] && <Excerpt text={givenIn(cases[case_index])} />,
          },
          { header: 'Why', phone: 'wide', cell: ({ reason = '' }) => inPlainWords(reason.replace(/^\w+: /, '')) },
          {
            header: '',
            cell: ({ request_id }) =>
              request_id && (
                <Anchor href={hrefOf('audit', undefined, { request_id, from: run?.started_at.slice(0, 10) })}>
                  Its call
                </Anchor>
              ),
          },
        ]}
      />
      <Aside>{failures.length < failed && `${failures.length} of the ${failed} failures are listed.`}</Aside>
    </>
  );
}

export function Results({ version, run, cases }: { version: Version; run: Run; cases: EvalCase[] }): ReactNode {
  const dry_run = run === version.dry_run;
  const query = useItem<EvalReport>(
    `${versionTarget(version)}/eval`,
    { dry_run },
    {
      everyMs: (report) => report?.eval?.status === 'running' && 2000,
    },
  );
  return (
    <>
      <Group gap="xs" style={{ rowGap: 0 }}>
        <Title order={3}>{dry_run ? 'Dry run' : 'Eval'}</Title>
        <Status of={run.status} />
        <Aside>
          Started by {actorName(run.started_by)} <When at={run.started_at} />
          {dry_run && '. It changes nothing.'}
        </Aside>
      </Group>
      <Loaded query={query}>{(report) => <Scores report={report} cases={cases} />}</Loaded>
    </>
  );
}

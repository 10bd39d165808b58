import { Title } from '@mantine/core';
import { type ChangeObject, diffLines, diffWordsWithSpace } from 'diff';
import type { ReactNode } from 'react';
import type { DefinedVersion, Version } from '../../../../lambdas/admin/replies/prompts.ts';
import type { PromptDefinition } from '../../../../lambdas/core/prompts/definition.ts';
import { useItem } from '../../api/queries.ts';
import { duration, NONE, percent, usd } from '../../format.ts';
import { Changes } from '../../ui/changes.tsx';
import { DataTable } from '../../ui/data-table.tsx';
import { Aside, Named } from '../../ui/layout.tsx';
import { Loaded } from '../../ui/states.tsx';
import { Quoted } from '../../ui/text.tsx';
import { versionTarget } from './versions.ts';
import { expectedOf, givenIn, turnsOf } from './wording.ts';

/** Past so many edits a comparison is slow, and tells no more than the two texts do. */
const LIMIT = { maxEditLength: 1000 };

function Difference({ label, before, after }: { label: string; before: string; after: string }): ReactNode {
  const replaced: Partial<ChangeObject<string>>[] = [
    { removed: true, value: before },
    { added: true, value: after },
  ];
  const pieces = diffWordsWithSpace(before, after, LIMIT) ?? diffLines(before, after, LIMIT) ?? replaced;
  return (
    <Quoted label={label}>
      {[...pieces.entries()].map(([at, { added, removed, value }]) => {
        if (added) return <ins key={at}>{value}</ins>;
        return removed ? <del key={at}>{value}</del> : value;
      })}
    </Quoted>
  );
}

function settingsOf({
  description,
  model_affinity,
  high_risk,
  evals: { cases, threshold, ...evals },
}: PromptDefinition): object {
  return {
    description,
    models: model_affinity,
    high_risk,
    must_pass: percent(threshold * 100),
    ...evals,
    cases: cases.length,
  };
}

/** Each as text. They are matched by content, since a case that is removed moves all those after it. */
function casesOf({ evals }: PromptDefinition): string[] {
  return evals.cases.map((each) => [each.name, givenIn(each), expectedOf(each)].filter(Boolean).join('\n'));
}

function Definitions({ before, after }: { before: PromptDefinition; after: PromptDefinition }): ReactNode {
  const [was, is] = [turnsOf(before), turnsOf(after)];
  const turns = [...new Set([...was.keys(), ...is.keys()])].filter((name) => was.get(name) !== is.get(name));
  const [had, has] = [casesOf(before), casesOf(after)];
  const gone = had.filter((text) => !has.includes(text)).join('\n\n');
  const added = has.filter((text) => !had.includes(text)).join('\n\n');
  return (
    <>
      <Title order={3}>Text</Title>
      <Aside>{turns.length === 0 && 'It is the same.'}</Aside>
      {turns.map((name) => (
        <Difference key={name} label={name} before={was.get(name) ?? ''} after={is.get(name) ?? ''} />
      ))}
      <Title order={3}>Cases</Title>
      {gone || added ? (
        <Difference label="Those that differ" before={gone} after={added} />
      ) : (
        <Aside>They are the same.</Aside>
      )}
      <Title order={3}>Settings</Title>
      <Changes before={settingsOf(before)} after={settingsOf(after)} />
    </>
  );
}

function scoreIn({ scores }: Version, name: string): ReactNode {
  const score = scores.find(({ model }) => model === name);
  if (!score) return NONE;
  return (
    <Named note={`${usd(score.cost_usd)} · ${duration(score.p95_latency_ms)}`}>{percent(score.pass_rate * 100)}</Named>
  );
}

export function Comparison({ before, after }: { before: Version; after: Version }): ReactNode {
  const was = useItem<DefinedVersion>(versionTarget(before));
  const is = useItem<DefinedVersion>(versionTarget(after));
  return (
    <>
      <DataTable
        label="Scores of both versions"
        narrow
        rows={[...new Set([...before.scores, ...after.scores].map(({ model }) => model))]}
        rowKey={String}
        empty={null}
        columns={[
          { header: 'Model', cell: String },
          ...[before, after].map((each) => ({
            header: `Version ${each.version}`,
            end: true,
            cell: (model: string) => scoreIn(each, model),
          })),
        ]}
      />
      <Loaded query={was}>
        {(older) => (
          <Loaded query={is}>{(newer) => <Definitions before={older.definition} after={newer.definition} />}</Loaded>
        )}
      </Loaded>
    </>
  );
}

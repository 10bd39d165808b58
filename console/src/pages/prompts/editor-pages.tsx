import type { ReactNode } from 'react';
import type { DefinedVersion } from '../../../../lambdas/admin/replies/prompts.ts';
import { path } from '../../api/client.ts';
import { useItem } from '../../api/queries.ts';
import { PageHeader } from '../../ui/layout.tsx';
import { Loaded } from '../../ui/states.tsx';
import { Warnings } from '../../ui/warnings.tsx';
import { Editor } from './editor.tsx';
import { versionTarget } from './versions.ts';

export function NewPrompt(): ReactNode {
  return (
    <>
      <PageHeader title="New prompt" parent="prompts" />
      <Editor />
    </>
  );
}

export function EditPrompt({ id, number }: { id: string; number: number }): ReactNode {
  const latest = useItem<DefinedVersion>(path`/prompts/${id}/versions/latest`).data?.version ?? number;
  const newer =
    latest > number
      ? [`Version ${latest} is the latest. What has changed since version ${number} is not in this form.`]
      : [];
  return (
    <>
      <PageHeader
        title={`A new version of ${id}`}
        parent="prompts"
        about={`It starts from version ${number}, which stays as it is.`}
      />
      <Warnings title="There is a newer version" lines={newer} />
      <Loaded query={useItem<DefinedVersion>(versionTarget({ prompt_id: id, version: number }))}>
        {(base) => <Editor key={number} base={base} />}
      </Loaded>
    </>
  );
}

import { Code } from '@mantine/core';
import type { ReactNode } from 'react';
import type { ConfigWarnings } from '../../../../lambdas/admin/replies/configuration.ts';
import { useItem } from '../../api/queries.ts';
import { useMe } from '../../shell/me.ts';
import { Warnings } from '../../ui/warnings.tsx';

export function ConfigurationWarnings(): ReactNode {
  const enabled = useMe().role !== 'team_admin';
  const { data } = useItem<ConfigWarnings>('/config/warnings', undefined, { enabled });
  return (
    <>
      <Warnings title="An override hides an edit of gatehouse.yaml" lines={data?.hidden_edits}>
        To follow the file, run <Code>gatehouse prune --hidden</Code>.
      </Warnings>
      <Warnings title="Check the configuration" lines={data?.warnings} />
    </>
  );
}

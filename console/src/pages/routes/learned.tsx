import { Text } from '@mantine/core';
import type { ReactNode } from 'react';
import type { Learned as Lesson } from '../../../../lambdas/admin/replies/learned.ts';
import { useList } from '../../api/queries.ts';
import { Card, Named, When } from '../../ui/layout.tsx';
import { ListTable } from '../../ui/list-table.tsx';

export function Learned(): ReactNode {
  return (
    <Card title="Learned from refusals" about="Where a provider corrected the catalog. Calls are repaired to match.">
      <ListTable
        query={useList<Lesson>('/routing/status/learned')}
        label="Learned from refusals"
        empty={<Text size="sm">No provider has corrected the catalog lately.</Text>}
        columns={[
          { header: 'Model', cell: (each) => <Named note={each.deployment}>{each.models.join(', ')}</Named> },
          { header: 'Learned', cell: ({ meaning }) => meaning },
          { header: 'Kept until', cell: (each) => <When at={each.expires_at} /> },
        ]}
      />
    </Card>
  );
}

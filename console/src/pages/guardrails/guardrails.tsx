import type { ReactNode } from 'react';
import type { Guardrail } from '../../../../lambdas/admin/replies/guardrails.ts';
import { useList } from '../../api/queries.ts';
import { NewButton } from '../../ui/dialog.tsx';
import { Card, ItemLink, Named, PageHeader } from '../../ui/layout.tsx';
import { ListTable } from '../../ui/list-table.tsx';
import { Empty } from '../../ui/states.tsx';
import { GuardrailForm } from './guardrail-form.tsx';
import { checksOf, MODES, usersOf } from './profile.ts';

export function Guardrails(): ReactNode {
  return (
    <>
      <PageHeader
        title="Guardrails"
        about="A guardrail screens the requests and replies of the teams and use cases that are given it."
        actions={<NewButton noun="guardrail" opens={<GuardrailForm />} />}
        search="Find a guardrail"
      />
      <Card>
        <ListTable
          query={useList<Guardrail>('/guardrails')}
          label="Guardrails"
          search={{ noun: 'guardrail', textsOf: ({ id, description }) => [id, description] }}
          empty={<Empty title="No guardrails" />}
          columns={[
            {
              header: 'Guardrail',
              cell: ({ id, description }) => (
                <Named note={description}>
                  <ItemLink page="guardrails" id={id} />
                </Named>
              ),
            },
            {
              header: 'Mode',
              cell: ({ mode, deployed }) => <Named note={!deployed && 'Not deployed'}>{MODES[mode].label}</Named>,
            },
            { header: 'Used by', cell: (guardrail) => usersOf(guardrail) || 'Nothing' },
            { header: 'Looks for', phone: 'wide', cell: (guardrail) => checksOf(guardrail).join(', ') },
          ]}
        />
      </Card>
    </>
  );
}

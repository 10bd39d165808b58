import type { ReactNode } from 'react';
import type { Guardrail } from '../../../../lambdas/admin/replies/guardrails.ts';
import { useList } from '../../api/queries.ts';
import { usePlace } from '../../shell/location.ts';
import { useMe } from '../../shell/me.ts';
import { DataTable } from '../../ui/data-table.tsx';
import { DialogButton } from '../../ui/dialog.tsx';
import { matches, SearchBox } from '../../ui/inputs.tsx';
import { Card, ItemLink, Named, PageHeader } from '../../ui/layout.tsx';
import { Empty, Loaded } from '../../ui/states.tsx';
import { GuardrailForm } from './guardrail-form.tsx';
import { checksOf, MODES, usersOf } from './profile.ts';

export function Guardrails(): ReactNode {
  const { q } = usePlace().query;
  const create = useMe().isAdmin && (
    <DialogButton variant="filled" opens={<GuardrailForm />}>
      New guardrail
    </DialogButton>
  );
  return (
    <>
      <PageHeader
        title="Guardrails"
        about="A guardrail screens the requests and replies of the teams and use cases that are given it."
        actions={create}
      />
      <Card>
        <SearchBox label="Find a guardrail" />
        <Loaded query={useList<Guardrail>('/guardrails')}>
          {(guardrails) => (
            <DataTable
              label="Guardrails"
              rows={guardrails.filter(({ id, description }) => matches(q, id, description))}
              rowKey={({ id }) => id}
              empty={<Empty title="No guardrail matches" />}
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
          )}
        </Loaded>
      </Card>
    </>
  );
}

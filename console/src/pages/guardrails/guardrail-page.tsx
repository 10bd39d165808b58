import { Alert, Group, Text } from '@mantine/core';
import type { ReactNode } from 'react';
import type { Guardrail } from '../../../../lambdas/admin/replies/guardrails.ts';
import { api, path } from '../../api/client.ts';
import { inPlainWords } from '../../api/plain-words.ts';
import { useItem } from '../../api/queries.ts';
import { count } from '../../format.ts';
import { useApplyTime, useMe } from '../../shell/me.ts';
import { Dialog, DialogButton } from '../../ui/dialog.tsx';
import { Confirm } from '../../ui/form-dialog.tsx';
import { Card, Columns, Facts, ItemLink, PageHeader } from '../../ui/layout.tsx';
import { Loaded } from '../../ui/states.tsx';
import { Warnings } from '../../ui/warnings.tsx';
import { GuardrailForm } from './guardrail-form.tsx';
import { Hits } from './hits.tsx';
import { checksOf, MODES, usersOf } from './profile.ts';
import { Readiness } from './readiness.tsx';
import { TryText } from './try-text.tsx';

const MAX_NAMES = 8;

function Names({ names, page }: { names: string[]; page?: string }): ReactNode {
  return (
    <Group gap="xs" style={{ rowGap: 0 }}>
      {names
        .slice(0, MAX_NAMES)
        .map((id) => (page ? <ItemLink key={id} page={page} id={id} /> : <span key={id}>{id}</span>))}
      {names.length > MAX_NAMES && `and ${count(names.length - MAX_NAMES)} more`}
    </Group>
  );
}

function Remove({ guardrail }: { guardrail: Guardrail }): ReactNode {
  const { id, defined_in } = guardrail;
  const [users, applyTime] = [usersOf(guardrail), useApplyTime()];
  const run = (): Promise<void> => api('DELETE', path`/guardrails/${id}`);
  const unused = 'Nothing uses it, so no live call changes.';
  if (defined_in) {
    return (
      <Confirm title={`Reset ${id}?`} action="Reset" danger run={run} done={`Reset ${id}.`}>
        The changes made here are dropped, and it is again as the catalog or gatehouse.yaml has it, its mode included.{' '}
        {users ? `That screens the live calls of ${users}. ${applyTime}` : unused}
      </Confirm>
    );
  }
  if (users) {
    return (
      <Dialog title={`${id} is in use`} size="md">
        <Text size="sm">It screens the live calls of {users}. Take it off them, and it can be deleted.</Text>
      </Dialog>
    );
  }
  return (
    <Confirm title={`Delete ${id}?`} action="Delete" danger run={run} done={`Deleted ${id}.`} page="guardrails">
      {unused} This cannot be undone.
    </Confirm>
  );
}

function Profile({ guardrail }: { guardrail: Guardrail }): ReactNode {
  const { teams, use_cases, tools } = guardrail.used_by;
  const { label, effect } = MODES[guardrail.mode];
  const facts = {
    Mode: `${label}. ${effect}`,
    'Looks for': checksOf(guardrail).join(', '),
    Rules: guardrail.rules.map(({ name, action }) => `${name} (${action}s)`).join(', '),
    'Left unscanned': guardrail.skip.join(', ').replaceAll('_', ' '),
    'Used by': usersOf(guardrail) === '' && 'Nothing yet. Choose it in the form of a team or a use case.',
    Teams: teams.length > 0 && <Names names={teams} page="teams" />,
    'Use cases': use_cases.length > 0 && <Names names={use_cases} />,
    'Tool targets': tools.length > 0 && <Names names={tools} />,
  };
  return (
    <Card title="Settings">
      {!guardrail.deployed && (
        <Alert color="yellow" role="note" title="Not deployed">
          Bedrock does not have these policies yet. Name this guardrail in gatehouse.yaml, and deploy.
        </Alert>
      )}
      <Facts of={facts} />
    </Card>
  );
}

export function GuardrailPage({ id }: { id: string }): ReactNode {
  const { isAdmin } = useMe();
  const query = useItem<Guardrail>(path`/guardrails/${id}`);
  const { data } = query;
  const actions = isAdmin && data && (
    <>
      {data.source === 'dynamodb' && (
        <DialogButton opens={<Remove guardrail={data} />}>{data.defined_in ? 'Reset' : 'Delete'}</DialogButton>
      )}
      <DialogButton variant="filled" opens={<GuardrailForm guardrail={data} />}>
        Change
      </DialogButton>
    </>
  );
  return (
    <>
      <PageHeader title={id} parent="guardrails" about={data?.description} actions={actions} />
      <Loaded query={query}>
        {(guardrail) => (
          <>
            <Warnings title="Worth a look" lines={guardrail.warnings?.map(inPlainWords)} />
            <Columns>
              <Profile guardrail={guardrail} />
              {isAdmin && <TryText guardrail={guardrail} />}
            </Columns>
            <Readiness id={id} />
            <Hits id={id} />
          </>
        )}
      </Loaded>
    </>
  );
}

import { Alert, Group, Text } from '@mantine/core';
import type { ReactNode } from 'react';
import type { Guardrail } from '../../../../lambdas/admin/replies/guardrails.ts';
import { path } from '../../api/client.ts';
import { useItem } from '../../api/queries.ts';
import { count } from '../../format.ts';
import { useMe } from '../../shell/me.ts';
import { Dialog, DialogButton } from '../../ui/dialog.tsx';
import { ItemPage } from '../../ui/item-page.tsx';
import { Card, Columns, Facts, ItemLink } from '../../ui/layout.tsx';
import { type Kind, Remove, removalOf } from '../../ui/settings/item.tsx';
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

const KIND: Kind = { noun: 'guardrail', path: '/guardrails', added: ['used_by', 'deployed'] };

function Removal({ guardrail }: { guardrail: Guardrail }): ReactNode {
  const users = usersOf(guardrail);
  if (!users || guardrail.defined_in) {
    return <Remove kind={KIND} item={guardrail} page="guardrails" loss="Nothing uses it, so no live call changes." />;
  }
  return (
    <Dialog title={`${guardrail.id} is in use`} size="md">
      <Text size="sm">It screens the live calls of {users}. Take it off them, and it can be deleted.</Text>
    </Dialog>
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
        <DialogButton opens={<Removal guardrail={data} />}>{removalOf(data)}</DialogButton>
      )}
      <DialogButton variant="filled" opens={<GuardrailForm guardrail={data} />}>
        Change
      </DialogButton>
    </>
  );
  return (
    <ItemPage id={id} parent="guardrails" query={query} actions={actions} advice="Worth a look">
      {(guardrail) => (
        <>
          <Columns>
            <Profile guardrail={guardrail} />
            {isAdmin && <TryText guardrail={guardrail} />}
          </Columns>
          <Readiness id={id} />
          <Hits id={id} />
        </>
      )}
    </ItemPage>
  );
}

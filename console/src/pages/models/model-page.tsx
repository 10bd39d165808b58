import { Anchor } from '@mantine/core';
import type { ReactNode } from 'react';
import type { ShownDeployment as Deployment, ShownModel } from '../../../../lambdas/admin/replies/models.ts';
import { path } from '../../api/client.ts';
import { useItem } from '../../api/queries.ts';
import { count, date, dateTime, exactUsd, NONE, words } from '../../format.ts';
import { hrefOf } from '../../shell/location.ts';
import { useMe } from '../../shell/me.ts';
import { type Column, DataTable } from '../../ui/data-table.tsx';
import { DialogButton } from '../../ui/dialog.tsx';
import { Card, Facts, ItemLink, Named, PageHeader } from '../../ui/layout.tsx';
import { Remove, removalOf, SOURCES } from '../../ui/settings/item.tsx';
import { Empty, Loaded } from '../../ui/states.tsx';
import { Status } from '../../ui/status.tsx';
import { Warnings } from '../../ui/warnings.tsx';
import { StillNeeded } from '../routes/dependents.ts';
import { MODEL, ModelForm } from './model-form.tsx';

function priceOf({ provider, id, pricing }: Deployment): ReactNode {
  const searches = pricing?.per_thousand_searches;
  const tokens = pricing && `${exactUsd(pricing.input)} in, ${exactUsd(pricing.output)} out`;
  return (
    <Anchor href={hrefOf('prices', `${provider}/${id}`)}>
      {searches ? `${exactUsd(searches)} for 1,000 searches` : (tokens ?? 'None, so calls are refused')}
    </Anchor>
  );
}

/** One row for the source regions of a profile, which differ in nothing else. */
function merged(deployments: Deployment[]): Deployment[] {
  const alike = Map.groupBy(deployments, (deployment) => JSON.stringify({ ...deployment, region: undefined }));
  return [...alike.values()].flatMap((same) =>
    same.slice(0, 1).map((first) => ({ ...first, region: same.map(({ region }) => region).join(', ') })),
  );
}

const COLUMNS: Column<Deployment>[] = [
  { header: 'Deployment', cell: ({ id, provider }) => <Named note={provider}>{id}</Named> },
  { header: 'Called in', cell: ({ region }) => region || NONE },
  {
    header: 'Processed in',
    phone: 'wide',
    cell: ({ processes_in }) => (processes_in.includes('*') ? 'Anywhere' : processes_in.join(', ')),
  },
  { header: 'Price of a million tokens', cell: priceOf },
  { header: 'Ends', cell: ({ ends_on }) => (ends_on ? date(ends_on) : NONE) },
];

function factsOf(model: ShownModel): Record<string, ReactNode> {
  return {
    Status: model.status && <Status of={model.status} />,
    Successor: model.successor && <ItemLink page="models" id={model.successor} />,
    Kind: model.kind && words(model.kind),
    'Other names': model.aliases.join(', '),
    'Takes after': model.base,
    Reach: model.internal && 'Only through a route',
    Power: model.power ?? 'None, so auto never chooses it',
    Tier: model.tier,
    'Context window': `${count(model.context_window)} tokens`,
    'Longest reply': model.kind === 'chat' && `${count(model.max_output_tokens)} tokens`,
    Settings: model.updated_at ? `Saved ${dateTime(model.updated_at)}` : `From ${SOURCES[model.defined_in ?? 'file']}`,
  };
}

export function ModelPage({ id }: { id: string }): ReactNode {
  const query = useItem<ShownModel>(path`/models/${id}`);
  const { data } = query;
  const actions = useMe().isAdmin && data && (
    <>
      {data.source === 'dynamodb' && (
        <DialogButton opens={<Remove kind={MODEL} item={data} loss={<StillNeeded name={id} />} page="models" />}>
          {removalOf(data)}
        </DialogButton>
      )}
      <DialogButton variant="filled" opens={<ModelForm model={data} />}>
        Change
      </DialogButton>
    </>
  );
  return (
    <>
      <PageHeader
        title={id}
        parent="models"
        about={data?.display_name !== id && data?.display_name}
        actions={actions}
      />
      <Loaded query={query}>
        {(model) => (
          <>
            <Warnings title="Check this model's settings" lines={model.warnings} />
            <Card title="Settings" actions={<Anchor href={hrefOf('audit', undefined, { model: id })}>Calls</Anchor>}>
              <Facts of={factsOf(model)} />
            </Card>
            <Card title="Deployments" about="A call goes to the cheapest that its team may use.">
              <DataTable
                label="Deployments"
                rows={merged(model.served_by ?? [])}
                rowKey={(each) => `${each.provider} ${each.id} ${each.region}`}
                columns={COLUMNS}
                pageSize={10}
                empty={<Empty title="None" />}
              />
            </Card>
          </>
        )}
      </Loaded>
    </>
  );
}

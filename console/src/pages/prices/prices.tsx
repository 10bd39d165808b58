import { Anchor, Group } from '@mantine/core';
import type { ReactNode } from 'react';
import { useList } from '../../api/queries.ts';
import type { Price } from '../../api/types.ts';
import { exactUsd } from '../../format.ts';
import { hrefOf } from '../../shell/location.ts';
import type { Column } from '../../ui/data-table.tsx';
import { Card, Named, PageHeader } from '../../ui/layout.tsx';
import { ListTable } from '../../ui/list-table.tsx';
import { Empty } from '../../ui/states.tsx';
import { Status } from '../../ui/status.tsx';

const nameOf = ({ used_by, model }: Price): string => used_by.join(', ') || model;

function stateOf({ priced, source, deployments = [] }: Price): string | undefined {
  if (!priced) return 'unpriced';
  return source === 'dynamodb' || deployments.some(({ override }) => override) ? 'override' : undefined;
}

function spreadOf({ deployments = [] }: Price): string {
  const inputs = deployments.flatMap(({ input }) => input ?? []);
  const [least, most] = [Math.min(...inputs), Math.max(...inputs)];
  const range = least < most ? `, input ${exactUsd(least)} to ${exactUsd(most)}` : '';
  return deployments.length > 1 ? ` · ${deployments.length} deployments${range}` : '';
}

function Model({ price }: { price: Price }): ReactNode {
  const state = stateOf(price);
  return (
    <Named note={price.id + spreadOf(price)}>
      <Group gap="xs">
        <Anchor href={hrefOf('prices', price.id)} fw={500}>
          {nameOf(price)}
        </Anchor>
        {state && <Status of={state} />}
      </Group>
    </Named>
  );
}

const COLUMNS: Column<Price>[] = [
  { header: 'Model', cell: (price) => <Model price={price} /> },
  {
    header: 'Input',
    end: true,
    cell: ({ input, per_thousand_searches: searches }) =>
      searches ? <Named note="1,000 searches">{exactUsd(searches)}</Named> : exactUsd(input),
  },
  { header: 'Output', end: true, cell: ({ output }) => exactUsd(output) },
  { header: 'Cache read', end: true, phone: 'minor', cell: ({ cache_read }) => exactUsd(cache_read) },
  { header: 'Cache write', end: true, phone: 'minor', cell: ({ cache_write }) => exactUsd(cache_write) },
];

/** Those that an operator has changed, or has yet to set, come first. */
function order(a: Price, b: Price): number {
  return Number(!stateOf(a)) - Number(!stateOf(b)) || nameOf(a).localeCompare(nameOf(b));
}

export function Prices(): ReactNode {
  return (
    <>
      <PageHeader
        title="Prices"
        about="US dollars per million tokens. A change applies to new calls only."
        search="Find a model"
      />
      <Card>
        <ListTable
          query={useList<Price>('/pricing', { by: 'model' })}
          label="Prices"
          narrow
          pageSize={20}
          rows={(prices) => prices.toSorted(order)}
          search={{
            noun: 'model',
            textsOf: (price) => [
              price.id,
              nameOf(price),
              stateOf(price),
              ...(price.deployments ?? []).map(({ id }) => id),
            ],
            hint: "Try part of its name, or its provider's.",
          }}
          empty={<Empty title="No prices" />}
          columns={COLUMNS}
        />
      </Card>
    </>
  );
}

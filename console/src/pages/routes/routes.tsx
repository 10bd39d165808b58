import { Group } from '@mantine/core';
import type { ReactNode } from 'react';
import type { Traffic } from '../../../../lambdas/admin/replies/traffic.ts';
import { inPlainWords } from '../../api/plain-words.ts';
import { useList } from '../../api/queries.ts';
import type { Route } from '../../api/types.ts';
import { NONE } from '../../format.ts';
import { usePlace } from '../../shell/location.ts';
import { useMe } from '../../shell/me.ts';
import { DataTable } from '../../ui/data-table.tsx';
import { NewButton, RowButton } from '../../ui/dialog.tsx';
import { matches, SearchBox, TeamFilter } from '../../ui/inputs.tsx';
import { Aside, Card, Named, PageHeader } from '../../ui/layout.tsx';
import { ItemButtons, isOverride, settingsOf } from '../../ui/settings/item.tsx';
import { Empty, Loaded, Problem } from '../../ui/states.tsx';
import { Status } from '../../ui/status.tsx';
import { StillNeeded } from './dependents.ts';
import { Explain } from './explain.tsx';
import { Health, READ_EVERY_MS } from './health.tsx';
import { Learned } from './learned.tsx';
import { namesIn, SHAPES, shapeOf } from './nodes.ts';
import { Pools } from './pools.tsx';
import { ROUTE, RouteForm } from './route-form.tsx';
import { Targets } from './targets.tsx';

function RouteName({ route }: { route: Route }): ReactNode {
  return (
    <Named note={route.description}>
      <Group gap="xs" fw={500} style={{ rowGap: 0 }}>
        {route.id}
        {route.built_in && <Status of="built_in" />}
        {isOverride(route) && <Status of="override" />}
      </Group>
      <Aside>{route.warnings?.map(inPlainWords).join(' ')}</Aside>
    </Named>
  );
}

function Buttons({ route }: { route: Route }): ReactNode {
  return (
    <ItemButtons
      kind={ROUTE}
      item={route}
      form={route.built_in ? undefined : <RouteForm route={route} />}
      loss={<StillNeeded name={route.id} />}
    >
      <RowButton label="Copy" of={route.id} opens={<RouteForm start={settingsOf(ROUTE, route)} />} />
    </ItemButtons>
  );
}

function RouteList(): ReactNode {
  const { q, team = '' } = usePlace().query;
  const traffic = useList<Traffic>('/routing/status/routes', { team }, { everyMs: READ_EVERY_MS });
  const targets = new Map(traffic.data?.map(({ id, targets }) => [id, targets]));
  const filters = (
    <>
      <SearchBox label="Find a route" />
      <TeamFilter label="As seen by" none="For a team with no limits" labelOf={(name) => `For ${name}`} />
    </>
  );
  const targetsOf = (route: Route): ReactNode => {
    const now = targets.get(route.id);
    return now ? <Targets of={now} /> : namesIn(route).join(', ') || NONE;
  };
  return (
    <Card title="Routes" about="A call names one as its model." actions={filters}>
      <Loaded query={useList<Route>('/routing')}>
        {(routes) => (
          <>
            {traffic.error && <Problem error={traffic.error} retry={traffic.refetch} />}
            <DataTable
              label="Routes"
              rows={routes
                .filter((route) => matches(q, route.id, route.description, ...namesIn(route)))
                .sort((a, b) => Number(a.built_in) - Number(b.built_in))}
              rowKey={({ id }) => id}
              pageSize={10}
              empty={<Empty title="No route matches" />}
              columns={[
                { header: 'Route', width: '28%', cell: (route) => <RouteName route={route} /> },
                { header: 'Strategy', cell: (route) => SHAPES[shapeOf(route)] },
                { header: 'Where a small call goes now', phone: 'wide', cell: targetsOf },
                { header: '', cell: (route) => <Buttons route={route} /> },
              ]}
            />
          </>
        )}
      </Loaded>
    </Card>
  );
}

export function Routes(): ReactNode {
  const { role } = useMe();
  return (
    <>
      <PageHeader
        title="Routing"
        about="How a model's name becomes a deployment, and which ones are in trouble."
        actions={<NewButton noun="route" opens={<RouteForm />} />}
      />
      <Health />
      <Pools />
      {role !== 'team_admin' && <RouteList />}
      <Explain />
      <Learned />
    </>
  );
}

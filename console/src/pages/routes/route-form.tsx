import type { ReactNode } from 'react';
import { useList } from '../../api/queries.ts';
import type { Budget, Route } from '../../api/types.ts';
import { useModels } from '../../ui/inputs.tsx';
import type { Draft } from '../../ui/settings/draft.ts';
import type { Kind } from '../../ui/settings/item.tsx';
import { ItemForm } from '../../ui/settings/item-form.tsx';
import { type Editing, MoreSettings, type Setting, Settings } from '../../ui/settings/settings.tsx';
import { useDependents } from './dependents.ts';
import { useStatus } from './health.tsx';
import { NodeFields } from './node-fields.tsx';
import { ofRoute } from './node-settings.ts';
import { tidy } from './nodes.ts';
import { Preview } from './preview.tsx';

export const ROUTE: Kind = { noun: 'route', path: '/routing', added: ['name', 'built_in'] };
export const DESCRIPTION: Setting = { at: 'description', label: 'Description', kind: 'prose' };

const BLANK = { strategy: { mode: 'fallback' }, targets: [{}] };

/** All that can serve a call: routes, `auto` and models. */
export function useTargetNames(): string[] {
  const routes = useList<Route>('/routing').data ?? [];
  return [...useModels(), ...routes, { id: 'auto' }].map(({ id }) => id);
}

function RouteFields(editing: Editing): ReactNode {
  const names = { models: useTargetNames(), providers: useStatus().data?.providers ?? [] };
  const budgets = useList<Budget>('/budgets', undefined, { enabled: Boolean(editing.value.shadow) }).data ?? [];
  const own = ofRoute(
    names.models,
    budgets.filter(({ scope }) => scope === 'shadow').map(({ id }) => id),
  );
  return (
    <>
      <Settings of={[DESCRIPTION]} {...editing} />
      <NodeFields names={names} besides={[DESCRIPTION, ...own]} {...editing} />
      <MoreSettings title="Cache, circuits and shadow copies" of={own} {...editing} />
    </>
  );
}

/** `start` makes it a copy. */
export function RouteForm({ route, start = BLANK }: { route?: Route; start?: Draft }): ReactNode {
  const dependents = useDependents(route?.id);
  const effect = route
    ? `Every call that names ${route.id} follows the new settings, from any team.${dependents}`
    : 'No call goes through it until a caller, a use case or another route names it.';
  return (
    <ItemForm
      kind={ROUTE}
      item={route}
      start={start}
      tidy={tidy}
      effect={() => effect}
      preview={(id, settings) => <Preview id={id} route={settings} />}
    >
      {(editing) => <RouteFields {...editing} />}
    </ItemForm>
  );
}

import type { ReactNode } from 'react';
import type { ShownModel } from '../../../../lambdas/admin/replies/models.ts';
import { useModels } from '../../ui/inputs.tsx';
import { type Draft, isSame, withValue } from '../../ui/settings/draft.ts';
import type { Kind } from '../../ui/settings/item.tsx';
import { ItemForm } from '../../ui/settings/item-form.tsx';
import { SettingRows } from '../../ui/settings/setting-rows.tsx';
import { type Editing, Kept, MoreSettings, type Setting, Settings } from '../../ui/settings/settings.tsx';
import { useDependents } from '../routes/dependents.ts';
import { useStatus } from '../routes/health.tsx';

export const MODEL: Kind = { noun: 'model', path: '/models', added: ['status', 'served_by'] };

const PLACING = ['provider', 'model_id', 'region', 'processes_in', 'deployments'];
const USUAL = { empty: "The catalog's" };

/** A model calls the provider's id `model_id`, since its own `id` is its name. */
function place(providers: string[], idAt: string): Setting[] {
  return [
    { at: 'provider', label: 'Provider', kind: 'choice', options: providers, required: true },
    { at: idAt, label: "The provider's ID for it", required: true },
    { at: 'region', label: 'Region', empty: "The gateway's" },
  ];
}

const PRICES: Setting[] = [
  { at: 'pricing.input', label: 'Input price', kind: 'price', hint: 'For a million tokens.', ...USUAL },
  { at: 'pricing.output', label: 'Output price', kind: 'price', hint: 'For a million tokens.', ...USUAL },
];

const SEARCH_PRICE: Setting = {
  at: 'pricing.per_thousand_searches',
  label: 'Price of 1,000 searches',
  kind: 'price',
  ...USUAL,
};

const FACTS: Setting[] = [
  { at: 'display_name', label: 'Display name' },
  { at: 'kind', label: 'Kind', kind: 'choice', options: ['chat', 'embedding', 'rerank'], ...USUAL },
  { at: 'power', label: 'Power', kind: 'whole', min: 1, max: 10, hint: '1 to 10. With it, auto may choose the model.' },
  { at: 'context_window', label: 'Context window', kind: 'whole', min: 1, ...USUAL },
  { at: 'max_output_tokens', label: 'Longest reply, in tokens', kind: 'whole', min: 1, ...USUAL },
  { at: 'tier', label: 'Tier', hint: 'A label that budgets can be narrowed by.' },
  { at: 'aliases', label: 'Other names', kind: 'list', wide: true },
  { at: 'internal', label: 'Reachable only through a route', kind: 'flag' },
];

const ABILITIES = Object.entries({
  tools: 'Tools',
  vision: 'Images',
  documents: 'Documents',
  structured_output: 'JSON schemas',
}).map(([name, label]): Setting => ({ at: `abilities.${name}`, label, kind: 'maybe', ...USUAL }));

function ModelFields({ isCatalogued, ...editing }: Editing & { isCatalogued: boolean }): ReactNode {
  const { value, onChange } = editing;
  const providers = useStatus().data?.providers ?? [];
  const models = useModels().map(({ id }) => id);
  const isListed = isCatalogued || value.deployments !== undefined;
  const base: Setting = {
    at: 'base',
    label: 'Takes after',
    options: models,
    hint: 'A catalog model that lends its limits, abilities and price.',
  };
  // A catalog model's prices are many, and are changed under Prices, which shows who would move.
  const prices = value.kind === 'rerank' ? [SEARCH_PRICE] : PRICES;
  const main = [
    ...(isListed ? [] : place(providers, 'model_id')),
    ...(isCatalogued ? [] : [base]),
    ...(isCatalogued ? [] : prices),
    ...FACTS.map((fact) => (isCatalogued && fact.kind !== 'list' ? { ...fact, ...USUAL } : fact)),
  ];
  const ending: Setting[] = [
    { at: 'legacy_on', label: 'Warn callers from', kind: 'date' },
    { at: 'ends_on', label: 'Refuse calls from', kind: 'date' },
    { at: 'successor', label: 'Tell them to move to', options: models },
  ];

  /** A second deployment turns the model's own provider, id and region into the first of a list. */
  function setDeployments(rows: Draft[] | undefined): void {
    const { provider, model_id: id, region, processes_in, ...rest } = value;
    const both = [{ provider, id, region, processes_in }, {}];
    onChange(isListed ? withValue(value, 'deployments', rows) : { ...rest, deployments: both });
  }

  return (
    <>
      <Settings of={main} {...editing} />
      <SettingRows
        noun="deployment"
        sentAs="deployments"
        adds={isListed ? undefined : 'Add another deployment'}
        value={value.deployments as Draft[] | undefined}
        onChange={setDeployments}
      >
        {(row) => (
          <>
            <Settings of={place(providers, 'id')} {...row} />
            <Kept value={row.value} shown={place(providers, 'id')} />
          </>
        )}
      </SettingRows>
      <MoreSettings title="What it can take" of={ABILITIES} {...editing} />
      <MoreSettings title="Retirement" of={ending} {...editing} />
      <Kept value={value} shown={[...main, ...ABILITIES, ...ending]} also={['deployments']} />
    </>
  );
}

function effectOn(model: ShownModel | undefined, after: Draft, dependents: string): string {
  const before: Draft = { ...model };
  const changed = (...names: string[]): boolean => names.some((name) => !isSame(before[name], after[name]));
  const sentences = [
    model
      ? `Every call to ${model.id} follows the new settings.${dependents}`
      : !after.internal && 'Every team whose allowed models match its name can call it.',
    model &&
      changed(...PLACING) &&
      "Its calls may move to another provider or region. Deployments given here replace the catalog's on the same provider.",
    !model &&
      !after.base &&
      !after.pricing &&
      'Unless the catalog knows its ID, calls are refused until it has a price.',
    model && changed('pricing', 'base') && 'Budgets are charged the new price, unless one is set under Prices.',
    (before.power || after.power) &&
      changed('power', 'pricing', 'internal') &&
      'Calls to auto may move to it or away from it.',
    after.internal && changed('internal') && 'Calls that name it are refused: only a route or a use case can reach it.',
    after.ends_on && changed('ends_on') && `From ${after.ends_on} its calls are refused.`,
  ];
  return sentences.filter(Boolean).join(' ');
}

export function ModelForm({ model }: { model?: ShownModel }): ReactNode {
  const dependents = useDependents(model?.id);
  return (
    <ItemForm
      kind={MODEL}
      item={model}
      start={{ provider: 'bedrock' }}
      effect={(after) => effectOn(model, after, dependents)}
    >
      {(editing) => (
        <ModelFields
          isCatalogued={
            model !== undefined && !model.provider && (model.defined_in === 'catalog' || !model.deployments)
          }
          {...editing}
        />
      )}
    </ItemForm>
  );
}

import { jsonSchemaOf } from '../../../lambdas/admin/openapi.ts';
import { documentSchema } from '../../../lambdas/core/contracts/config/document.ts';
import { RESOURCE_KINDS, registrationOf } from '../../../lambdas/core/contracts/config/resources.ts';
import { code, plain, table } from './markdown.ts';

type Schema = Record<string, any>;

/** What each section is for, with the page that explains it. */
const SECTIONS: Record<string, string> = {
  teams: 'Who may call, which models and where. See [Teams](configuration.md#teams).',
  tiers: 'Sets of limits that teams share. See [Tiers](configuration.md#tiers).',
  budgets: 'Limits on money or tokens for a period. See [Budgets](budgets.md#budgets).',
  rate_limits: 'Limits on the pace of calls. See [Rate limits](budgets.md#rate-limits-and-caps).',
  pricing: "Prices that replace the catalog's, each named `provider/id`. See [Prices](budgets.md#prices).",
  discounts: 'What you have negotiated off list prices. See [Discounts](budgets.md#a-negotiated-discount).',
  alerts: 'Where alerts go. See [Send alerts](how-to/send-alerts.md).',
  people: 'Who may sign in. See [People](people.md#sign-in).',
  workloads: 'AWS roles that may call with no secret. See [AWS roles](people.md#aws-roles).',
  oidc: 'Other issuers of tokens. See [Your own token issuer](configuration.md#your-own-token-issuer).',
  models: "Your own models, and changes to the catalog's. See [Models](models.md#adding-a-model).",
  providers: 'Providers other than Bedrock. See [Providers](providers.md#other-providers).',
  routes: 'Names that stand for several models. See [Routing](routing.md).',
  use_cases: 'Policy for one application of a team. See [Use cases](routing.md#use-cases).',
  guardrails: 'What prompts and replies are screened for. See [Guardrails](guardrails.md).',
  mcp: 'MCP servers behind the gateway. See [Tools](tools.md).',
  agents: 'Agents behind the gateway. See [Agents](agents.md).',
  token_exchange: 'Tokens that open one agent or tool target. See [Token exchange](agents.md#token-exchange).',
  tracing: 'Where spans are sent. See [Tracing](tracing.md).',
  settings: 'Time limits and other behaviour of the whole gateway. See [Settings](configuration.md#settings).',
  deploy: 'What CDK builds. A laptop needs none of it. See [Deploy](deploy.md#options).',
};

const KEPT_BY_GATEWAY: string[] = RESOURCE_KINDS.filter((kind) => !registrationOf(kind).api);
const MAX_LISTED_VALUES = 10;

const choicesOf = (schema: Schema): Schema[] => (schema.anyOf ?? schema.oneOf)?.flatMap(choicesOf) ?? [schema];
const isSecret = ({ properties = {} }: Schema) => ['secret', 'env'].includes(Object.keys(properties).join());
const valuesOf = (schema: Schema): unknown[] | undefined => ('const' in schema ? [schema.const] : schema.enum);
const entryOf = ({ additionalProperties: entry }: Schema): Schema | undefined =>
  typeof entry === 'object' ? entry : undefined;

function numberType({ type, minimum, exclusiveMinimum, maximum }: Schema): string {
  const least = type === 'integer' && exclusiveMinimum !== undefined ? exclusiveMinimum + 1 : minimum;
  const bounds = [
    least > Number.MIN_SAFE_INTEGER ? `from ${least}` : exclusiveMinimum !== undefined && `above ${exclusiveMinimum},`,
    maximum < Number.MAX_SAFE_INTEGER && `to ${maximum}`,
  ];
  return [type, ...bounds].filter(Boolean).join(' ').replace(/,$/, '').replace(', to', ', up to');
}

function typeOf(schema: Schema): string {
  const names = choicesOf(schema).flatMap((choice) => {
    const values = valuesOf(choice);
    if (values && values.length > MAX_LISTED_VALUES) return `names such as ${code(values[0])}`;
    if (values) return values.map(code);
    if (isSecret(choice)) return 'secret';
    if (choice.type === 'array') return `list of ${typeOf(choice.items)}`;
    if (entryOf(choice)) return `map of ${typeOf(entryOf(choice)!)}`;
    if (choice.type === 'integer' || choice.type === 'number') return numberType(choice);
    return [choice.type ?? 'anything'].flat().map((type) => (type === 'string' ? 'text' : type));
  });
  const all = [...new Set(names)];
  return [all.slice(0, -1).join(', '), all.at(-1)].filter(Boolean).join(' or ');
}

/** The objects that a value can be or hold, with what leads to their keys: `[]` in a list, and `.NAME` in a map. */
function objectsIn(schema: Schema, step = ''): { step: string; object: Schema }[] {
  return choicesOf(schema).flatMap((choice) => {
    if (choice.type === 'array') return objectsIn(choice.items, `${step}[]`);
    if (entryOf(choice)) return objectsIn(entryOf(choice)!, `${step}.NAME`);
    return choice.properties && !isSecret(choice) ? [{ step, object: choice }] : [];
  });
}

function defaultOf(field: Schema, isRequired: boolean): string {
  if (isRequired) return 'required';
  const text = typeof field.default === 'string' ? field.default : (JSON.stringify(field.default) ?? '');
  if (['', '{}', '[]'].includes(text)) return '';
  return text.length > 40 ? 'built in' : code(text);
}

/** One row for each key. Where an object has several kinds, a key that only some take says which. */
function keysOf(schema: Schema) {
  const objects = objectsIn(schema);
  const keys = new Map<string, { name: string; step: string; field: Schema; isRequired: boolean; kinds: unknown[] }>();
  const kindsOf = (object: Schema) => (objects.length > 1 && valuesOf(object.properties.type ?? {})) || [];
  const allKinds = objects.flatMap(({ object }) => kindsOf(object));
  for (const { step, object } of objects) {
    for (const [name, given] of Object.entries<Schema>(object.properties)) {
      const isKind = name === 'type' && allKinds.length > 0;
      const field = isKind ? { enum: allKinds, description: 'Which kind it is' } : given;
      const id = JSON.stringify([name, field]);
      if (!keys.has(id)) keys.set(id, { name, step, field, isRequired: object.required?.includes(name), kinds: [] });
      keys.get(id)!.kinds.push(...kindsOf(object));
    }
  }
  return [...keys.values()].map((key) => ({ ...key, kinds: key.kinds.length < allKinds.length ? key.kinds : [] }));
}

export function configurationReference(): string {
  const { properties, required } = jsonSchemaOf(documentSchema) as Schema;
  const listedAt = new Map<string, string>();

  function rowsOf(schema: Schema, path: string): string[][] {
    return keysOf(schema).flatMap(({ name, step, field, isRequired, kinds }) => {
      const key = `${path}${step}.${name}`.replace(/^\./, '');
      const objects = objectsIn(field).map(({ object }) => object.properties);
      const shape = JSON.stringify(objects);
      const nestedIn = path.endsWith(`.${name}`) ? path : undefined;
      const earlier = objects.length > 0 ? (nestedIn ?? listedAt.get(shape)) : undefined;
      if (!earlier) listedAt.set(shape, key);
      const meaning = [
        kinds.length > 0 && `For ${kinds.map(code).join(', ')}.`,
        field.description && `${plain(field.description)}.`,
        earlier && `Same keys as ${code(earlier)}.`,
      ];
      const isPlainFromItsPlace = objects.length > 0 || path.endsWith('.override_params');
      if (!field.description && !isPlainFromItsPlace) throw new Error(`Give ${key} a .describe() in its schema.`);
      const row = [code(key), typeOf(field), defaultOf(field, isRequired), meaning.filter(Boolean).join(' ')];
      return [row, ...(earlier ? [] : rowsOf(field, key))];
    });
  }

  const section = (title: string, about: string, rows: string[][]) =>
    `## ${title}\n\n${about}\n\n${table(['Key', 'Takes', 'Default', 'Meaning'], rows)}`;
  const others = Object.entries(properties).filter(([key]) => !(key in SECTIONS) && !KEPT_BY_GATEWAY.includes(key));
  return [
    section(
      'Top level',
      `Leave out ${KEPT_BY_GATEWAY.map(code).join(', ')}: the gateway keeps those for itself.`,
      rowsOf({ properties: Object.fromEntries(others), required }, ''),
    ),
    ...Object.entries(SECTIONS).map(([key, about]) => section(code(key), about, rowsOf(properties[key], key))),
  ].join('\n\n');
}

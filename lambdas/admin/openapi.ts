import * as z from 'zod';
import { eventSchemas, waysOf } from './replies/common.ts';
import { errorBody } from './replies/error.ts';
import type { AdminRoute, PublicRoute } from './route.ts';

type Route = AdminRoute | PublicRoute;

/** `/teams/:id` as `/teams/{id}`. */
export function templateOf(route: Route): string {
  return route.path.replace(/:(\w+)(\{.*?\})?/g, '{$1}');
}

export function jsonSchemaOf(schema: z.ZodType): z.core.JSONSchema.BaseSchema {
  return z.toJSONSchema(schema, { io: 'input', unrepresentable: 'any' });
}

/** Open to more fields, so that a client that is generated from it outlives a release that adds one. */
function replySchemaOf(schema: z.ZodType): object {
  return z.toJSONSchema(schema, {
    unrepresentable: 'any',
    override({ jsonSchema }) {
      if (jsonSchema.additionalProperties === false) delete jsonSchema.additionalProperties;
    },
  });
}

/** Keeps each schema once under `components`, where its references to its own parts still resolve. */
class Components {
  readonly schemas: Record<string, unknown> = {};
  readonly #names = new Map<z.ZodType, string>();

  refer(schema: z.ZodType, suggestedName: string, convert: (schema: z.ZodType) => object = jsonSchemaOf): object {
    const name = this.#names.get(schema) ?? suggestedName;
    const base = `#/components/schemas/${name}`;
    this.#names.set(schema, name);
    this.schemas[name] ??= JSON.parse(JSON.stringify(convert(schema)), (key, value) => {
      if (key === '$schema') return undefined;
      return key === '$ref' && typeof value === 'string' ? value.replace(/^#/, base) : value;
    });
    return { 'application/json': { schema: { $ref: base } } };
  }
}

function parametersOf(route: Route): object[] {
  const inPath = [...templateOf(route).matchAll(/\{(\w+)\}/g)].map(([, name]) => ({
    name,
    in: 'path',
    required: true,
    schema: { type: 'string' },
  }));
  const { properties = {}, required = [] } = route.roles !== 'public' && route.query ? jsonSchemaOf(route.query) : {};
  const inQuery = Object.entries(properties).map(([name, schema]) => ({
    name,
    in: 'query',
    required: required.includes(name),
    schema,
  }));
  return [...inPath, ...inQuery];
}

function successesOf(route: Route, name: string, components: Components): object {
  if (route.roles === 'public') return { '2XX': { description: 'Done' } };
  const { json, files, canBeEmpty } = waysOf(route.reply);
  const event = eventSchemas.get(route.reply);
  const content = {
    ...(json && components.refer(json, name, replySchemaOf)),
    ...Object.fromEntries(files.map((type) => [type, event ? { schema: replySchemaOf(event) } : {}])),
  };
  return {
    ...((json || files.length > 0) && { '2XX': { description: 'Done', content } }),
    ...(canBeEmpty && { 204: { description: 'Done' } }),
  };
}

function operationOf(route: Route, components: Components): object {
  const words = templateOf(route)
    .replaceAll('{', 'by-')
    .split(/[^a-z\d]+/i)
    .filter(Boolean);
  const operationId =
    route.method.toLowerCase() + words.map((word) => word.charAt(0).toUpperCase() + word.slice(1)).join('');
  const body = route.roles === 'public' ? undefined : (route.documentedBody ?? route.body);
  return {
    operationId,
    summary: route.summary,
    tags: words.slice(0, 1),
    ...(route.roles === 'public' ? { security: [] } : { description: `Roles: ${route.roles.join(', ')}.` }),
    parameters: parametersOf(route),
    requestBody: body && { content: components.refer(body, `${operationId}Body`) },
    responses: {
      ...successesOf(route, `${operationId}Reply`, components),
      default: { description: 'Refused or failed', content: components.refer(errorBody, 'Error') },
    },
  };
}

export function openApiDocument(routes: readonly Route[]): object {
  const components = new Components();
  const paths: Record<string, Record<string, object>> = {};
  for (const route of routes) {
    const template = templateOf(route);
    paths[template] = { ...paths[template], [route.method.toLowerCase()]: operationOf(route, components) };
  }
  return {
    openapi: '3.1.0',
    info: { title: 'Gatehouse admin API', version: '1', license: { name: 'Apache-2.0', identifier: 'Apache-2.0' } },
    // Relative to this document, so it holds under a stage's path and a custom domain alike.
    servers: [{ url: '.' }],
    security: [{ token: [] }],
    paths,
    components: {
      schemas: components.schemas,
      securitySchemes: { token: { type: 'http', scheme: 'bearer', bearerFormat: 'JWT' } },
    },
  };
}

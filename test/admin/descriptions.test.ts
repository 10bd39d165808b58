import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Validator as JsonSchema } from '@cfworker/json-schema';
import { Validator as OpenApi } from '@seriousme/openapi-schema-validator';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { ADMIN_FUNCTIONS, adminRoutes } from '../../lambdas/admin/functions.ts';
import { suspendedReply } from '../../lambdas/admin/replies/suspensions.ts';
import { RESOURCE_KINDS, registrationOf } from '../../lambdas/core/contracts/config/resources.ts';
import { departures } from '../support/declared-replies.ts';
import { gatewayForFile } from '../support/for-file.ts';
import { ROOT } from '../support/process.ts';

const gw = await gatewayForFile();

test('/openapi.json is valid OpenAPI, with an operation id of its own for each route', async () => {
  const document = await (await gw.admin('GET', '/openapi.json')).json();
  expect(await new OpenApi().validate(structuredClone(document))).toEqual({ valid: true });
  const ids = Object.values<any>(document.paths).flatMap((path) =>
    Object.values<any>(path).map((each) => each.operationId),
  );
  expect(ids).toContain('postTeamsByIdKeys');
  expect(new Set(ids).size).toBe(ids.length);
});

test('the JSON Schema takes the example configurations, and refuses a misspelt key', async () => {
  const schema = new JsonSchema(await (await gw.admin('GET', '/config.schema.json')).json(), '2020-12');
  for (const file of ['gatehouse.yaml', 'test/deploy/every-option.yaml']) {
    expect(schema.validate(parse(readFileSync(join(ROOT, file), 'utf8'))).errors).toEqual([]);
  }
  expect(schema.validate({ version: 1, region: 'us-east-1', teams: { search: { teir: 'sandbox' } } }).valid).toBe(
    false,
  );
});

test('/openapi.json says what each route answers with, and takes real replies and refusals', async () => {
  const { paths, components } = await (await gw.admin('GET', '/openapi.json')).json();
  const accepts = (response: any, body: unknown) =>
    new JsonSchema({ ...response.content['application/json'].schema, components }, '2020-12').validate(body).valid;
  const { responses } = paths['/teams/{id}'].get;
  const team = await (await gw.admin('GET', '/teams/search')).json();
  expect(accepts(responses['2XX'], team)).toBe(true);
  expect(accepts(responses['2XX'], { ...team, field_of_a_later_release: 1 })).toBe(true);
  expect(accepts(responses['2XX'], { ...team, tier: 3 })).toBe(false);
  expect(accepts(responses.default, await (await gw.admin('PUT', '/teams/search', { tier: 3 })).json())).toBe(true);
  expect(Object.keys(paths['/audit/chargeback'].get.responses['2XX'].content)).toContain('text/csv');
  expect(Object.keys(paths['/teams/{id}/keys/{key}'].delete.responses)).toEqual(['204', 'default']);
});

test.each([
  [{ body: { id: 'a', suspended: true } }, 0],
  [{ body: { id: 'a', suspended: true, secret: 'x' } }, 1],
  [{ body: { id: 'a' } }, 1],
  [{ status: 204 }, 1],
  [{ body: 'a,b', headers: { 'content-type': 'text/csv' } }, 1],
])('the check that tests make of every reply finds what is not declared: %j', (reply, found) => {
  expect(Math.min(1, departures(suspendedReply, reply).length)).toBe(found);
});

test('each registered kind is served by the function that owns it, at its path', () => {
  for (const { owner, api } of RESOURCE_KINDS.map(registrationOf)) {
    expect(Object.keys(ADMIN_FUNCTIONS)).toContain(owner);
    if (api) expect(adminRoutes(gw.platform, owner).map(({ path }) => path)).toContain(api.path);
  }
});

import { expect, test } from 'vitest';
import { inPlainWords, problemsInWords } from '../../console/src/api/plain-words.ts';
import { adminRoutes } from '../../lambdas/admin/functions.ts';
import { fieldProblemsOf, parseInput } from '../../lambdas/admin/input.ts';
import { jsonSchemaOf } from '../../lambdas/admin/openapi.ts';
import { gatewayForFile } from '../support/for-file.ts';
import { API_WORDING } from './support/wording.ts';

const gw = await gatewayForFile();

const refusalOf = async (method: string, path: string, body?: object) =>
  (await (await gw.admin(method, path, body)).json()).error;

test('a refusal keeps its released fields, and says the same for a form', async () => {
  expect(await refusalOf('POST', '/teams/search/rotate', { overlap_hours: 721 })).toEqual({
    code: 'invalid_request',
    message: 'overlap_hours: expected number to be <=720',
    param: 'overlap_hours',
    problems: [{ param: 'overlap_hours', message: 'must be at most 720' }],
  });
  const { problems } = await refusalOf('POST', '/teams/search/keys', { expires_at: '2001-01-01' });
  expect(problems).toEqual([{ param: 'expires_at', message: 'is in the past.' }]);
});

test('what a change would break elsewhere belongs to none of its fields', async () => {
  await gw.admin('PUT', '/routing/own', { targets: [{ model: 'nova-pro' }] });
  await gw.admin('PUT', '/use-cases/query_ranking', { team: 'search', route: 'own' });
  const { param, problems } = await refusalOf('DELETE', '/routing/own');
  expect([param, problems[0].param]).toEqual(['use_cases.query_ranking.route', null]);
  expect(problemsInWords(problems)).toBe(
    'Use cases › query_ranking › Route: It still needs "own". Change or remove it first.',
  );
});

test('a wrong cell of a list of keys is named in plain words', async () => {
  const { problems } = await refusalOf('POST', '/keys/import', { csv: 'team,name,expires_at\nsearch,a,2001-01-01' });
  expect(inPlainWords(problems[0].message)).toBe('Line 2: End date: It is in the past. No key was made.');
});

test.each([
  ['give either limit_usd or limit_tokens', 'Give either a limit in dollars or a limit in tokens.'],
  ['needs evals.judge_model.', 'It needs judge model.'],
  [
    'teams.a_b.allowed_models[0]: it cannot call "my_model".',
    'Teams › a_b › Allowed models › 1: It cannot call "my_model".',
  ],
  ['You have access only to: data_science, ml_ops.', 'You have access only to: data_science, ml_ops.'],
  ['No price for local/llama_3 or ada_l@example.com.', 'No price for local/llama_3 or ada_l@example.com.'],
  ['Name it in gatehouse.yaml and deploy first.', 'Name it in gatehouse.yaml and deploy first.'],
])('"%s" is shown as "%s"', (said, shown) => expect(inPlainWords(said)).toBe(shown));

const WRONG = [undefined, null, '', '?', '?'.repeat(3000), -1, 0.5, 1e12, true, [], ['?', 1], { '?': 1 }];

/** Each wrong value in each field, however deep. */
function damaged(schema: any, depth = 0): unknown[] {
  const { properties = {}, items } = depth < 3 ? schema : {};
  return [
    ...WRONG,
    ...Object.entries(properties).flatMap(([name, field]) =>
      damaged(field, depth + 1).map((value) => ({ [name]: value })),
    ),
    ...(items ? damaged(items, depth + 1).map((value) => [value]) : []),
  ];
}

test("nothing that a route's schema refuses reaches a person in the API's words", () => {
  const routes = adminRoutes(gw.platform).filter((route) => route.roles !== 'public');
  const schemas = new Set(
    routes.flatMap((route) => [route.documentedBody ?? route.body ?? [], route.query ?? []].flat()),
  );
  const said = new Map<string, string>();
  for (const schema of schemas) {
    for (const input of damaged(jsonSchemaOf(schema))) {
      try {
        parseInput(schema, input);
      } catch (error: any) {
        for (const problem of fieldProblemsOf(error)!) said.set(JSON.stringify(problem), problemsInWords([problem]));
      }
    }
  }
  expect(said.size).toBeGreaterThan(500);
  const ownWords = (text: string) => text.replace(/"[^"]*"/g, '');
  expect([...said.values()].filter((text) => API_WORDING.test(ownWords(text)))).toEqual([]);
});

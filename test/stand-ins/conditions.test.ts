import { afterAll, expect, test } from 'vitest';
import { PutCommand, UpdateCommand } from '../../lambdas/core/infra/store/commands.ts';
import { isConditionFailure } from '../../lambdas/core/infra/store/operations.ts';
import { Update } from '../../lambdas/core/infra/store/update.ts';
import { startGateway } from '../support/gateway.ts';

const gw = await startGateway();
afterAll(() => gw.close());

test.each([
  ['<', [true, true, false, false]],
  ['<=', [true, true, true, false]],
  ['<>', [true, true, false, true]],
  ['=', [true, false, true, false]],
] as const)('"absent or %s 5" keeps its meaning in the form that is quicker to parse', async (comparison, expected) => {
  const { client, tables } = gw.platform.store;
  const target = { TableName: tables.cache, Key: { pk: 'condition', sk: comparison } };
  const passed = [];
  for (const used of [undefined, 4, 5, 6]) {
    await client.send(new PutCommand({ TableName: tables.cache, Item: { ...target.Key, used } }));
    const update = new Update().set('seen', 1).ifAbsentOr('used', comparison, 5).ifAtMost('other', 0);
    const sent = client.send(new UpdateCommand({ ...target, ...update.expressions() }));
    passed.push(await sent.then(Boolean, (error) => (isConditionFailure(error) ? false : error)));
  }
  expect(passed).toEqual(expected);
});

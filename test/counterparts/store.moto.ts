import { expect, test } from 'vitest';
import { GetCommand } from '../../lambdas/core/infra/store/commands.ts';
import { startGateway } from '../support/gateway.ts';

test('it is moto that answers these tests', async () => {
  const gw = await startGateway();
  const { client, tables } = gw.platform.store;
  const reply = await client.send(new GetCommand({ TableName: tables.ledger, Key: { pk: 'any', sk: 'any' } }));
  expect(reply.$metadata.requestId).toBe('moto');
  await gw.close();
});

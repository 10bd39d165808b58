import { DynamoDBClient, ListTablesCommand } from '@aws-sdk/client-dynamodb';
import { expect, test } from 'vitest';
import { startGateway } from '../support/gateway.ts';

test('it is moto that answers these tests', async () => {
  const gw = await startGateway();
  const client = new DynamoDBClient(gw.platform.aws.clientOptions('DYNAMODB', { timeoutMs: 60_000 }));
  const { $metadata, TableNames } = await client.send(new ListTablesCommand());
  expect($metadata.requestId).toBe('moto');
  expect(TableNames).toContain(gw.platform.store.tables.ledger);
  client.destroy();
  await gw.close();
});

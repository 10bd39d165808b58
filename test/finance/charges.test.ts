import { expect, test } from 'vitest';
import { CATALOG_MODELS } from '../../catalog/models.ts';
import { nameSchema } from '../../lambdas/core/contracts/config/common.ts';
import { modelNameSchema } from '../../lambdas/core/contracts/config/model.ts';
import { chargesOf, chargesSql, encodeCharges } from '../../lambdas/core/infra/audit/charges.ts';
import { withAuditTables } from '../../local/audit/tables.ts';
import { row } from '../stand-ins/support.ts';

test('SQL reads back every name that a model or a provider can have', async () => {
  const tried = Array.from({ length: 0x250 }, (_, code) => `a${String.fromCharCode(code)}b`);
  const allowed = (schema: typeof nameSchema) => [...tried, 'null'].filter((name) => schema.safeParse(name).success);
  const names = [
    ...[...allowed(modelNameSchema), ...CATALOG_MODELS.map(({ name }) => name)].map((model) => ({ model })),
    ...[...allowed(nameSchema), null].map((provider) => ({ provider })),
  ];
  const own = { model: 'm', provider: 'p', prompt_tokens: 5, completion_tokens: 1, cost_usd: 0.5, in_doubt_usd: 0 };
  const others = names.map((name, at) => ({ ...own, ...name, prompt_tokens: 6 + at }));
  const record = row('fell-back', { model: 'm', charges: encodeCharges(own, others) });
  const read = await withAuditTables({ records: [record] }, (db) =>
    db.runAndReadAll(`SELECT model, provider FROM (${chargesSql('audit')}) ORDER BY prompt_tokens`),
  );
  expect(names.length).toBeGreaterThan(130);
  expect(read.getRows()).toEqual(chargesOf(record).map(({ model, provider }) => [model, provider]));
});

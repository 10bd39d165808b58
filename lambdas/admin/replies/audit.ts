import * as z from 'zod';
import { auditRecordSchema } from '../../core/contracts/audit-record.ts';
import { figuresReply } from '../../core/contracts/usage-report.ts';
import { XLSX_TYPE } from '../audit/export/xlsx.ts';
import { fileOf, pageOf } from './common.ts';

const period = { from: z.string(), to: z.string() };

export const spreadsheet = fileOf('text/csv', XLSX_TYPE);

export const auditPageReply = pageOf(auditRecordSchema).extend({
  ...period,
  total_records: z.number().optional().describe('With totals=true, on the first page'),
  total_cost_usd: z.number().optional(),
});
export type AuditPage = z.output<typeof auditPageReply>;

export const exportPartReply = z.object({
  name: z.string(),
  records: z.number(),
  base64: z.string().describe("The file's next bytes"),
  next_cursor: z.string().nullable(),
});
export type ExportPart = z.output<typeof exportPartReply>;

const chargebackLine = figuresReply
  .extend({
    refused: z.number(),
    guardrail_cost_usd: z.number(),
    estimated_cost_usd: z.number(),
    cache_savings_usd: z.number(),
    in_doubt_usd: z.number(),
    credit_usd: z.number(),
  })
  .catchall(z.union([z.string(), z.number(), z.null()]))
  .describe('It also has a field for each name in group_by');
export type ChargebackLine = z.output<typeof chargebackLine>;

export const chargebackReply = pageOf(chargebackLine).extend({ ...period, total_cost_usd: z.number() });
export type Statement = z.output<typeof chargebackReply>;

const rise = z.object({
  cost_usd: z.number(),
  before_usd: z.number(),
  rise_usd: z.number(),
  requests: z.number(),
  requests_before: z.number(),
});
const changes = z.array(
  rise.extend({ name: z.string().nullable().describe('Null for the calls that have no person, or no key') }),
);

export const riseReply = z.object({
  ...period,
  before_from: z.string(),
  total: rise,
  by: z.object({ team: changes, user: changes, key: changes, model: changes, tag: changes }),
});
export type Rise = z.output<typeof riseReply>;
export type Facet = keyof Rise['by'];
export type Change = Rise['by'][Facet][number];

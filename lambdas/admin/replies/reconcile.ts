import * as z from 'zod';

const [text, amount] = [z.string(), z.number()];

const billableLine = z.object({
  day: text,
  team: text,
  model: text,
  unit_prices: text.nullable(),
  price_version: text.nullable(),
  prompt_tokens: amount,
  completion_tokens: amount,
  cache_read_tokens: amount,
  cache_write_tokens: amount,
  cost_usd: amount,
  estimated_usd: amount,
  in_doubt_usd: amount,
});

export const billableReply = z.object({ from: text, to: text, too_many: z.boolean(), items: z.array(billableLine) });

const listPrice = z.object({
  id: text.describe('As under /pricing'),
  is_mantle: z.boolean(),
  is_global: z.boolean(),
  region: text.optional(),
  rates: z.object({ input: amount, output: amount, cache_read: amount, cache_write: amount, cache_write_1h: amount }),
});

export const termsReply = z.object({
  role_prefix: text.describe("How the names of the deployment's own roles begin"),
  teams: z.record(text, z.array(text)).describe('Each team, with the ARNs that it names'),
  models: z.array(
    z.object({
      name: text,
      display_name: text,
      billed_as: text.describe('One name for all models that share a foundation model'),
      bedrock_ids: z.array(text),
      discount_percent: amount,
      prices: z.array(listPrice),
    }),
  ),
});

const tokenClass = z.enum(['input', 'output', 'cache_read', 'cache_write']);

const cause = <Kind extends string, Shape extends z.ZodRawShape>(kind: Kind, shape: Shape) =>
  z.object({
    kind: z.literal(kind),
    usd: amount.describe("What it puts on the bill beyond the gateway's figure"),
    message: text,
    next: z.array(text),
    ...shape,
  });

export const reconciliationReply = z.object({
  month: text,
  last_day: text,
  billed_usd: amount,
  gateway_usd: amount,
  findings: z.array(
    z.union([
      cause('wrong_price', { model: text, class: tokenClass, gateway_rate: amount, billed_rate: amount }),
      cause('discount', { models: z.array(text), gateway_percent: amount, billed_percent: amount }),
      cause('bypass', { principal: text, models: z.array(text), first_day: text, last_day: text }),
      cause('in_doubt', { team: text, in_doubt_usd: amount }),
      cause('unexplained', { team: text, model: text, worst_day: text }),
    ]),
  ),
  not_compared: z.record(text, amount).describe("Bedrock's charges that are not for tokens"),
  notes: z.array(text),
  lines: z.array(
    z.object({
      day: text,
      team: text,
      model: text,
      class: tokenClass,
      gateway_tokens: amount,
      gateway_usd: amount,
      gateway_list_usd: amount.describe('Before the discount that was configured at the time'),
      billed_tokens: amount,
      billed_usd: amount,
      billed_list_usd: amount,
    }),
  ),
});

export type BillableLine = z.output<typeof billableLine>;
export type Billable = z.output<typeof billableReply>;
export type Terms = z.output<typeof termsReply>;
export type Reconciliation = z.output<typeof reconciliationReply>;

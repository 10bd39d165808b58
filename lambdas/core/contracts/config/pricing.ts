import * as z from 'zod';
import { isJsonObject } from '../../base/json.ts';

const usdPerMillion = z.number().min(0).max(100_000);
const multiplier = z.number().positive().max(100);

export const SERVICE_TIERS = ['flex', 'priority', 'batch'] as const;

const rates = {
  input: usdPerMillion.describe('USD per million uncached input tokens'),
  output: usdPerMillion.describe('USD per million output tokens'),
  cache_read: usdPerMillion.optional().describe('Default: the input price'),
  cache_write: usdPerMillion.optional().describe('For a five-minute cache entry. Default: the input price'),
  cache_write_1h: usdPerMillion
    .optional()
    .describe(
      'For an entry of an hour, or of 12 at OpenAI. Default: twice the input price, or cache_write if that is more',
    ),
};

const prices = z.strictObject({
  ...rates,
  per_thousand_searches: z
    .number()
    .min(0)
    .max(1000)
    .optional()
    .describe('USD, for a reranker. With it, input and output default to 0'),
  long_context: z
    .strictObject({ above_tokens: z.int().positive().describe('The threshold'), ...rates })
    .optional()
    .describe('Rates for the whole of a call whose prompt, cached tokens included, is above the threshold'),
  service_tiers: z.partialRecord(z.enum(SERVICE_TIERS), multiplier).optional().describe('Multipliers on every rate'),
  inference_geo: z
    .record(z.string().regex(/^[a-z-]+$/), multiplier)
    .optional()
    .describe('Multipliers on every rate, by where Anthropic says that it ran the call'),
});

export const pricingSchema = z.preprocess(
  (given) => (isJsonObject(given) && 'per_thousand_searches' in given ? { input: 0, output: 0, ...given } : given),
  prices,
);

export type Pricing = z.output<typeof pricingSchema>;

const percentsOff = z
  .record(
    z.string(),
    z
      .number()
      .min(0)
      .max(99)
      .refine((percent) => percent === 0 || percent >= 1, 'is a percentage: write 15 for 15%, not 0.15'),
  )
  .default({});

export const discountsSchema = z.strictObject({
  providers: percentsOff.describe('A negotiated percentage off every price of a provider'),
  models: percentsOff.describe("The same for a model, in place of its provider's"),
});

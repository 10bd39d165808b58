import * as z from 'zod';
import { pricingSchema } from '../../core/contracts/config/pricing.ts';
import { instant } from '../../core/contracts/usage-report.ts';

const rates = pricingSchema.out;
const regions = z.array(z.string()).describe('Where it may process a call. * is anywhere');
const override = z
  .object({ resource: z.enum(['pricing', 'models']), id: z.string() })
  .describe("What gives this price: its own override, its whole model's, or a model's entry");

const deploymentPrice = z.object({
  id: z.string(),
  processes_in: regions,
  input: z.number().optional(),
  output: z.number().optional(),
  override: override.optional(),
});
export type DeploymentPrice = z.output<typeof deploymentPrice>;

export const priceReply = z.object({
  id: z.string(),
  provider: z.string(),
  model: z.string(),
  priced: z.boolean(),
  ...rates.partial().shape,
  used_by: z.array(z.string()).describe("The gateway's names for what is served at this price"),
  whole_model: z.string().optional().describe('The price that covers every deployment of the model on this provider'),
  deployments: z.array(deploymentPrice).optional().describe("Of a whole model's price: those that it covers"),
  price_version: z.string(),
  discount_percent: z.number().optional(),
  source: z.enum(['static', 'dynamodb']),
  override: override.optional(),
  etag: z.string(),
  updated_at: instant.optional(),
  warnings: z.array(z.string()).optional().describe('After a write: whose calls it has moved'),
});
export type Price = z.output<typeof priceReply>;

const priceChange = z.object({
  id: z.string().describe("This price, or its whole model's"),
  changed_at: instant,
  actor: z.string(),
  price_version: z.string().nullable(),
  before: rates.nullable(),
  after: rates.nullable(),
});
export type PriceChange = z.output<typeof priceChange>;

export const priceWithHistory = priceReply.extend({ history: z.array(priceChange) });
export type PriceWithHistory = z.output<typeof priceWithHistory>;

const place = z.object({ deployment: z.string(), processes_in: regions });

const move = z.object({
  names: z.array(z.string()).describe('The models and routes whose calls move'),
  teams: z.array(z.string()),
  from: place.nullable().describe('Null when the calls are refused'),
  to: place.nullable(),
});
export type Move = z.output<typeof move>;

export const pricePreview = z.object({
  prices: z.array(deploymentPrice).describe('Those that change, as they would be'),
  moves: z.array(move),
});
export type PricePreview = z.output<typeof pricePreview>;

import * as z from 'zod';
import { modelSchema } from '../../core/contracts/config/model.ts';
import { pricingSchema } from '../../core/contracts/config/pricing.ts';
import type { Shown } from './resources.ts';
import { layerFacts, storedFields } from './resources.ts';

/** What a model works out to, whether its entry says so or the catalog does. */
const summary = z.object({
  display_name: z.string(),
  kind: modelSchema.shape.kind.unwrap(),
  context_window: z.number(),
  max_output_tokens: z.number(),
  power: z.number().optional(),
  tier: z.string().optional(),
  internal: z.boolean(),
  successor: z.string().optional(),
  status: z.enum(['active', 'legacy', 'ended']),
});
export type ModelSummary = z.output<typeof summary>;

const deployment = z.object({
  provider: z.string(),
  id: z.string(),
  region: z.string().optional(),
  processes_in: z.array(z.string()),
  pricing: pricingSchema.optional(),
  legacy_on: z.string().optional(),
  ends_on: z.string().optional(),
});
export type ShownDeployment = z.output<typeof deployment>;

export const modelFacts = summary.partial().extend({
  model_id: z.string().optional().describe("The provider's id for it, which gatehouse.yaml calls id"),
  ...layerFacts.shape,
  served_by: z.array(deployment).optional(),
});
export type ShownModel = Shown<'models', typeof modelFacts>;

/** A team admin is shown only the summary, and a route in a team's list has only a name. */
export const listedModelReply = z
  .object({ ...modelSchema.shape, aliases: z.array(z.string()), ...modelFacts.shape, ...storedFields.shape })
  .partial()
  .extend({ id: z.string(), display_name: z.string(), kind: z.enum([...summary.shape.kind.options, 'route']) });
export type ListedModel = z.output<typeof listedModelReply>;

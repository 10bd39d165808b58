import * as z from 'zod';
import { abilitiesSchema } from './abilities.ts';
import { nameSchema, placeSchema } from './common.ts';
import { pricingSchema } from './pricing.ts';
import { quotaSchema } from './provider.ts';

/** Wider than other names, because models are called `llama3.2:3b` or `meta-llama/Llama-3.1-8B`. */
export const modelNameSchema = z
  .string()
  .regex(
    /^[A-Za-z0-9][\w.:/@-]{0,127}$/,
    'must be 1 to 128 letters, digits or any of . _ - : / @, starting with a letter or digit',
  );

/** Without the defaults, so that an ability that is not mentioned can come from the base model. */
const abilityChangesSchema = z
  .strictObject(
    Object.fromEntries(
      Object.entries(abilitiesSchema.shape).map(([name, field]) => [
        name,
        (field instanceof z.ZodDefault ? field.unwrap() : field).optional().meta({ description: field.description }),
      ]),
    ),
  )
  .describe("What it can do, where that differs from base or from the catalog's model with the same id");

const dayOf = (meaning: string) => z.iso.date('must be a date such as 2027-01-08').optional().describe(meaning);

const idSchema = z
  .string()
  .regex(/^[!-~]{1,2048}$/, 'must be printable ASCII with no spaces')
  .describe("The provider's id for it: a model id, a profile id, an ARN or an Azure deployment");

const placeFields = {
  region: placeSchema.optional().describe("The region that is called. Default: the provider's, or the gateway's"),
  processes_in: z
    .array(placeSchema)
    .min(1)
    .optional()
    .describe("Where a profile sends calls. Default: the catalog's list for its geography, or else anywhere"),
};

/** A deployment that does not give one of these has its model's. */
const sharedFields = {
  apis: z
    .array(z.enum(['converse', 'messages', 'responses', 'chat']))
    .min(1)
    .optional()
    .describe("The client's own format is used if it is listed, else the first"),
  base_path: z
    .string()
    .regex(/^(\/[\w-]+)+$/, 'must be a path such as /openai/v1')
    .optional()
    .describe('Where the OpenAI-compatible routes are on a Bedrock host'),
  pricing: pricingSchema.optional().describe('USD per million tokens'),
  legacy_on: dayOf('From this day calls get a warning, and auto avoids it. Default: at once, if it has ends_on'),
  ends_on: dayOf('From this day calls are refused'),
};

const deploymentSchema = z.strictObject({
  provider: nameSchema.describe('bedrock, bedrock-mantle, or a name under providers'),
  id: idSchema,
  ...placeFields,
  regions: z.array(placeSchema).min(1).max(50).optional().describe('Instead of region: a deployment in each'),
  ...sharedFields,
});

export const modelSchema = z.strictObject({
  provider: nameSchema.optional().describe('bedrock, bedrock-mantle, or a name under providers'),
  id: idSchema.optional(),
  ...placeFields,
  deployments: z
    .array(deploymentSchema)
    .min(1)
    .max(200)
    .optional()
    .describe(
      "Instead of provider, id and region. Under a catalog model's name, they replace its own on their providers",
    ),
  ...sharedFields,
  base: modelNameSchema.optional().describe('The catalog model that lends its limits, abilities and price'),
  display_name: z.string().min(1).max(200).optional().describe('Its name for people'),
  aliases: z.array(modelNameSchema).default([]).describe('More names that callers can use'),
  kind: z.enum(['chat', 'embedding', 'rerank']).optional().describe('What sort of model it is. Default: chat'),
  context_window: z.int().positive().optional().describe('The most tokens that it can hold'),
  max_output_tokens: z.int().positive().optional().describe('The most tokens that it can write in one reply'),
  power: z
    .int()
    .min(1)
    .max(10)
    .optional()
    .describe('How capable it is, for auto. Without it, auto never chooses the model'),
  tier: nameSchema.optional().describe('A label that budgets can be narrowed by'),
  internal: z.boolean().default(false).describe('Reachable only through a route'),
  successor: modelNameSchema.optional().describe('The model that callers are told to move to when this one ends'),
  quota: quotaSchema.optional().describe("An allowance of its own on each of its providers, as well as the provider's"),
  abilities: abilityChangesSchema.optional(),
  synced: dayOf('When catalog sync wrote the deployments. It replaces only those that it wrote'),
});

export type DeploymentEntry = z.output<typeof deploymentSchema>;
export type ModelEntry = z.output<typeof modelSchema>;

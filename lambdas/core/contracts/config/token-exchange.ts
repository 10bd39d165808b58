import * as z from 'zod';
import { rulesSchema, scopesSchema } from './backend.ts';
import { namedItems, nameSchema } from './common.ts';

const audienceSchema = z.strictObject({
  callers: z.array(nameSchema).default([]).describe('The teams whose clients may ask for this audience'),
  team: nameSchema.optional().describe('The team that runs it. Only that team may exchange its tokens again'),
  scopes: scopesSchema.optional().describe("The most that its tokens may carry. Default: the subject token's"),
  require: rulesSchema.describe('Each must be true. caller is the client, and jwt the subject token'),
});

export const tokenExchangeSchema = z.strictObject({
  issuer: z.url().optional().describe("The iss claim of exchanged tokens. Default: the gateway's URL"),
  lifetime_seconds: z.int().min(1).max(600).default(600).describe('How long an exchanged token lasts'),
  keys: z
    .record(
      z.string().regex(/^[A-Za-z\d][\w-]{0,31}$/, 'must be 1 to 32 letters, digits, "_" or "-"'),
      z.enum(['signing', 'published', 'retired']),
    )
    .default({ first: 'signing' })
    .describe('A KMS key for each name. Tokens of a published key are accepted, and those of a retired one refused'),
  audiences: namedItems(
    audienceSchema,
    z.string().regex(/^[A-Za-z\d][!-~]{0,255}$/, 'must be a name or a URI'),
  ).describe('The agents and MCP targets that a token can be asked for'),
});

export type TokenExchange = z.output<typeof tokenExchangeSchema>;
export type Audience = z.output<typeof audienceSchema>;

import * as z from 'zod';
import { expressionSchema, ruleSchema } from '../../base/rules/rule.ts';
import { entraAuthSchema, gcpAuthSchema } from './cloud-auth.ts';
import { backendUrlSchema, regionSchema, secretRefSchema, tlsSchema } from './common.ts';

const SET_BY_PROTOCOL = /^(host|connection|keep-alive|upgrade|expect|te|transfer-encoding|content-length|mcp-.*)$/i;

const headerNameSchema = z
  .string()
  .regex(/^[A-Za-z][\w-]*$/, 'must be the name of a header')
  .refine((name) => !SET_BY_PROTOCOL.test(name), 'is set by the protocol');

export const ruleHeadersSchema = z
  .record(headerNameSchema, expressionSchema)
  .describe('Each value is a CEL expression');

export const scopesSchema = z.array(z.string().regex(/^[!#-[\]-~]+$/, 'must be one OAuth scope, without spaces'));

const authSchema = z.discriminatedUnion('type', [
  z.strictObject({ type: z.literal('none') }),
  z.strictObject({
    type: z.literal('secret'),
    value: secretRefSchema,
    header: headerNameSchema.optional().describe('Gets the bare value. Default: Authorization, after "Bearer "'),
  }),
  z.strictObject({
    type: z.literal('sigv4'),
    service: z.string().regex(/^[a-z\d-]+$/, 'must be a signing name, such as execute-api'),
    region: regionSchema.optional(),
    grant: z
      .strictObject({ actions: z.array(z.string()).min(1), resources: z.array(z.string()).min(1) })
      .optional()
      .describe('Added to the roles that CDK makes for teams'),
  }),
  z.strictObject({
    type: z.literal('oauth'),
    token_url: backendUrlSchema,
    client_id: z.string().min(1),
    client_secret: secretRefSchema,
    client_auth: z.enum(['basic', 'post']).default('basic').describe('Whether the secret goes in a header or the form'),
    scopes: scopesSchema.default([]),
    parameters: z.record(z.string(), z.string()).default({}).describe('More form fields, such as audience'),
    tls: tlsSchema.optional().describe('For token_url'),
  }),
  gcpAuthSchema,
  entraAuthSchema.required({ scope: true }),
  z.strictObject({ type: z.literal('exchange') }),
  z.strictObject({ type: z.literal('caller') }),
]);

export const rulesSchema = z.array(ruleSchema).default([]);

/** What an MCP target and an agent share. */
export const backendSchema = z.strictObject({
  description: z.string().max(500).optional(),
  allow: rulesSchema.describe('Any match allows. No rule means no access'),
  require: rulesSchema.describe('Each must also be true'),
  auth: authSchema.optional().describe('What the gateway presents to it. Default: nothing'),
  headers: ruleHeadersSchema.default({}),
  tls: tlsSchema.optional(),
  audience: z.string().min(1).optional().describe('The audience of exchanged tokens for it. Default: its name'),
  timeout_seconds: z.number().positive().max(840).default(280),
  price_per_call: z.number().min(0).max(10_000).default(0).describe('USD, held against budgets like a model call'),
});

export type Backend = z.output<typeof backendSchema>;
export type BackendAuth = z.output<typeof authSchema>;

import * as z from 'zod';
import { ruleHeadersSchema } from './backend.ts';
import { cloudAuthSchema } from './cloud-auth.ts';
import { placeSchema, secretRefSchema, tlsSchema } from './common.ts';

export const PROVIDER_TYPES = ['anthropic', 'openai', 'azure-openai', 'google', 'vertex', 'openai-compatible'] as const;
export type ProviderType = (typeof PROVIDER_TYPES)[number];

/** They need no entry under `providers`, and are called with the team's own role. */
export const BUILT_IN_PROVIDERS = ['bedrock', 'bedrock-mantle'] as const;

function isPlainHttpUrl(text: string): boolean {
  const url = URL.parse(text);
  return url !== null && /^https?:$/.test(url.protocol) && !(url.username || url.password || url.search || url.hash);
}

export const quotaSchema = z.strictObject({
  pool: z.string().min(1).optional().describe('Providers and models that name the same pool share one allowance'),
  requests: z.int().positive().optional().describe('Requests in each window'),
  tokens: z.int().positive().optional().describe('Tokens in each window'),
  window_seconds: z.int().positive().default(60),
});

export const providerSchema = z
  .strictObject({
    type: z.enum(PROVIDER_TYPES),
    base_url: z
      .string()
      .refine(isPlainHttpUrl, 'must be an http or https URL with no credentials, query or fragment')
      .optional()
      .describe("What the vendor's own SDK takes as its base URL"),
    api_key: secretRefSchema.optional(),
    auth: cloudAuthSchema.optional().describe("Instead of api_key: a token of Google's or Entra's"),
    project: z
      .string()
      .regex(/^[a-z\d][a-z\d.:-]*$/, "must be a Google Cloud project's id")
      .optional()
      .describe('vertex only'),
    api_version: z
      .string()
      .regex(/^[\w.-]+$/, 'must be a version such as 2024-10-21')
      .optional()
      .describe("azure-openai only: use the dated API, instead of Azure's v1 API"),
    region: placeSchema
      .optional()
      .describe('Where it processes calls. Without it, the provider is closed to region-limited teams'),
    headers: ruleHeadersSchema.optional(),
    tls: tlsSchema.optional(),
    billing: z.enum(['metered', 'fixed', 'subscription']).default('metered'),
    quota: quotaSchema.optional(),
    auto: z.boolean().optional().describe('Whether automatic routing may choose its models'),
  })
  .superRefine((provider, context) => {
    const problem = (field: string, message: string): void =>
      context.addIssue({ code: 'custom', path: [field], message });
    const { type } = provider;
    if (!provider.base_url && (type === 'azure-openai' || type === 'openai-compatible')) {
      problem('base_url', `is required for a provider of type ${type}`);
    }
    if (type === 'vertex') {
      for (const field of ['project', 'region'] as const) {
        if (!provider[field]) problem(field, 'is required for a provider of type vertex');
      }
      if (provider.auth?.type !== 'gcp') problem('auth', 'must be of type gcp for a provider of type vertex');
    } else if (provider.project) problem('project', 'applies only to vertex');
    else if (!provider.api_key && !provider.auth && type !== 'openai-compatible') {
      problem('api_key', `is required for a provider of type ${type}`);
    }
    if (provider.api_key && provider.auth) problem('auth', 'give api_key or auth, not both');
    if (provider.api_version && type !== 'azure-openai') problem('api_version', 'applies only to azure-openai');
  });

export type Quota = z.output<typeof quotaSchema>;
export type Provider = z.output<typeof providerSchema>;

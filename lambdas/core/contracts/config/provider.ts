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

const baseUrlSchema = z
  .string()
  .refine(isPlainHttpUrl, 'must be an http or https URL with no credentials, query or fragment');

const addressOf = (url: string): string | undefined => URL.parse(url)?.href.replace(/\/+$/, '');

const poolFields = {
  endpoints: z
    .array(baseUrlSchema)
    .min(1)
    .max(64)
    .refine((urls) => new Set(urls.map((url) => addressOf(url) ?? url)).size === urls.length, 'names a server twice')
    .optional()
    .describe('Instead of base_url: equivalent servers, among which conversations are shared out'),
  probe: z.enum(['vllm', 'llama-server']).optional().describe('What the servers are, so that their load can be read'),
  probe_seconds: z.int().min(1).max(30).optional().describe('How often load is read while there are calls. Default: 5'),
  max_waiting: z.int().min(0).optional().describe('A server with a longer queue is saturated. Default: 4'),
};

export const quotaSchema = z.strictObject({
  pool: z.string().min(1).optional().describe('Providers and models that name the same pool share one allowance'),
  requests: z.int().positive().optional().describe('Requests in each window'),
  tokens: z.int().positive().optional().describe('Tokens in each window'),
  window_seconds: z.int().positive().default(60).describe('The length of the window'),
});

export const providerSchema = z
  .strictObject({
    type: z.enum(PROVIDER_TYPES).describe('Whose API it speaks'),
    base_url: baseUrlSchema.optional().describe("What the vendor's own SDK takes as its base URL"),
    ...poolFields,
    api_key: secretRefSchema.optional().describe('The key that the gateway calls it with'),
    auth: cloudAuthSchema.optional().describe("Instead of api_key: a token of Google's or Entra's"),
    project: z
      .string()
      .regex(/^[a-z\d][a-z\d.:-]*$/, "must be a Google Cloud project's id")
      .optional()
      .describe('For vertex: the Google Cloud project'),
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
    billing: z
      .enum(['metered', 'fixed', 'subscription'])
      .default('metered')
      .describe('metered is paid by the token. fixed and subscription are prepaid, so calls cost a budget nothing'),
    quota: quotaSchema.optional().describe('The allowance of a subscription, which steers auto'),
    auto: z.boolean().optional().describe('Whether automatic routing may choose its models'),
  })
  .superRefine((provider, context) => {
    const problem = (field: string, message: string): void =>
      context.addIssue({ code: 'custom', path: [field], message });
    const { type } = provider;
    if (!provider.base_url && !provider.endpoints && (type === 'azure-openai' || type === 'openai-compatible')) {
      problem('base_url', `is required for a provider of type ${type}`);
    }
    if (provider.base_url && provider.endpoints) problem('endpoints', 'give base_url or endpoints, not both');
    for (const field of ['endpoints', 'probe'] as const) {
      if (provider[field] && type !== 'openai-compatible') problem(field, 'applies only to openai-compatible');
    }
    for (const field of ['probe_seconds', 'max_waiting'] as const) {
      if (provider[field] !== undefined && !provider.probe) problem(field, 'applies only with probe');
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

/** The servers of a provider that is a pool, and none for any other. One server with a `probe` is a pool too. */
export function poolEndpoints(provider: Provider | undefined): string[] {
  return provider?.endpoints ?? (provider?.probe && provider.base_url ? [provider.base_url] : []);
}

export function poolNames(providers: Record<string, Provider>): string[] {
  return Object.keys(providers).filter((name) => poolEndpoints(providers[name]).length > 0);
}

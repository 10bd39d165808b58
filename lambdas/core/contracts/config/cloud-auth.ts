import * as z from 'zod';
import { backendUrlSchema, secretRefSchema } from './common.ts';

const POOL_PROVIDER = /^projects\/\d+\/locations\/global\/workloadIdentityPools\/[\w-]+\/providers\/[\w-]+$/;

export const gcpAuthSchema = z
  .strictObject({
    type: z.literal('gcp'),
    identity_provider: z
      .string()
      .regex(POOL_PROVIDER, 'must be projects/NUMBER/locations/global/workloadIdentityPools/POOL/providers/PROVIDER')
      .describe("The workload identity provider that trusts the gateway's AWS account"),
    service_account: z.email().optional().describe('The account to act as'),
    id_token_audience: z.string().min(1).optional().describe('Presents an identity token for it, as Cloud Run wants'),
    sts_url: backendUrlSchema.optional().describe('Default: https://sts.googleapis.com'),
    iam_url: backendUrlSchema.optional().describe('Default: https://iamcredentials.googleapis.com'),
  })
  .refine(({ id_token_audience, service_account }) => !id_token_audience || service_account !== undefined, {
    path: ['service_account'],
    message: 'is required with id_token_audience, since only a service account has identity tokens',
  });

export const entraAuthSchema = z.strictObject({
  type: z.literal('entra'),
  tenant_id: z
    .string()
    .regex(/^[\w][\w.-]*$/, "must be a tenant's id or domain")
    .describe("The Entra tenant's id or domain"),
  client_id: z.string().min(1).describe('The id of the registered application'),
  client_secret: secretRefSchema.optional().describe("Without it, the gateway's AWS role is the credential"),
  scope: z
    .string()
    .regex(/^\w[!-~]*\/\.default$/, 'must be a resource followed by /.default')
    .optional()
    .describe("Such as api://my-app/.default. A provider's default is Azure OpenAI's"),
  authority_url: backendUrlSchema.optional().describe('Default: https://login.microsoftonline.com'),
});

export const cloudAuthSchema = z.discriminatedUnion('type', [gcpAuthSchema, entraAuthSchema]);

export type GcpAuth = z.output<typeof gcpAuthSchema>;
export type EntraAuth = z.output<typeof entraAuthSchema>;
export type CloudAuth = GcpAuth | EntraAuth;

/** The audience of the token that AWS has to sign for it. Undefined when it has a secret instead. */
export function federatedAudience(auth: CloudAuth): string | undefined {
  if (auth.type === 'gcp') return `https://iam.googleapis.com/${auth.identity_provider}`;
  return auth.client_secret ? undefined : 'api://AzureADTokenExchange';
}

import * as z from 'zod';
import { isProtected, nameSchema } from './common.ts';

export const issuerUrlSchema = z
  .string()
  .refine((text) => URL.canParse(text) && isProtected(new URL(text)), 'must be an https URL');

/** An outside issuer whose tokens the inference API takes. */
export const oidcIssuerSchema = z.strictObject({
  issuer: issuerUrlSchema.describe("Exactly as in its tokens' iss claim"),
  audience: z
    .union([z.string().min(1), z.array(z.string().min(1)).min(1)])
    .describe("What its tokens' aud claim must hold"),
  jwks_url: issuerUrlSchema.optional().describe("Default: the one in the issuer's discovery document"),
  team_claim: z.string().min(1).describe('A claim that holds a value or a list of them, such as groups'),
  teams: z
    .record(z.string(), nameSchema)
    .optional()
    .describe("From the claim's values to teams. Default: the value is the team's name"),
  user_claim: z.string().min(1).default('sub').describe('The claim that names the person'),
});

export type OidcIssuer = z.output<typeof oidcIssuerSchema>;

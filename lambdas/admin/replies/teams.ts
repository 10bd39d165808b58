import * as z from 'zod';
import { instant } from '../../core/contracts/usage-report.ts';
import { layerFacts, type Shown } from './resources.ts';

const credentials = z.object({ client_id: z.string(), client_secret: z.string() });

export const issuedReply = z.object({
  id: z.string(),
  credentials: credentials.describe('They are shown only this once'),
  token_url: z.string().optional(),
  previous_valid_until: instant.optional().describe('After a rotation: when the old ones stop working'),
  warning: z.string().optional(),
});
export type Issued = z.output<typeof issuedReply>;

/** A team that is back in the file has its credentials from there. */
export const restoredReply = issuedReply.partial({ credentials: true });
export type Restored = z.output<typeof restoredReply>;

export const teamFacts = restoredReply.pick({ credentials: true, token_url: true }).extend({
  clients: z.array(
    z.object({ client_id: z.string(), use_case: z.string().optional(), valid_until: instant.optional() }),
  ),
  ...layerFacts.shape,
  monthly_budget: z
    .object({ id: z.string(), limit_usd: z.number(), set_by: z.enum(['tier', 'team', 'budget', 'exception']) })
    .describe('The amount that its calls are held to now'),
});
export type ShownTeam = Shown<'teams', typeof teamFacts>;

import { GatewayError } from '../../core/base/errors.ts';
import type { Resource } from '../../core/contracts/config/config.ts';
import { requireTeam } from '../actor.ts';
import type { AdminRequest } from '../route.ts';
import type { LimitKind } from './approval-store.ts';
import { currentLimit, differOnlyInLimits, plain } from './tightening.ts';

export interface Proposal {
  resource: LimitKind;
  item: string;
  /** Undefined asks for the item's removal. */
  value: Resource<LimitKind> | undefined;
  reason?: string;
}

const forbidden = (message: string): GatewayError => new GatewayError('forbidden', message);

/** The one team whose limit this is, before and after. A limit that reaches further is not a team's to ask about. */
export function ownerOf({ actor, config }: AdminRequest, { resource, item, value }: Proposal): string {
  const before = currentLimit(config, resource, item);
  if (resource === 'teams') {
    requireTeam(actor, item);
    if (before && value && differOnlyInLimits(before, value)) return item;
    throw forbidden('Of a team, only its limits, its monthly budget and its description can be changed this way.');
  }
  const [team, ...others] = [before, plain(value)].flatMap((version) => (version ? [version.team] : []));
  if (typeof team !== 'string' || others.some((other) => other !== team)) {
    throw forbidden('The item must name one of your teams in "team", and keep it.');
  }
  requireTeam(actor, team);
  return team;
}

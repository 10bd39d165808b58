import { invalidRequest } from '../base/errors.ts';
import { mayStoreText } from '../config/policy.ts';
import type { Call } from '../contracts/call.ts';
import { isLive, useCaseOf } from '../contracts/call.ts';
import type { ModelPlan } from '../contracts/plan.ts';
import type { GatewayRequest } from '../contracts/request.ts';
import { isChat } from '../contracts/request.ts';

export const CACHE_HEADER = 'x-gateway-cache';
const DEFAULT_TTL_SECONDS = 3600;

/** These depend on, or change, something outside the request. */
function isRepeatable(request: GatewayRequest): boolean {
  if (!isChat(request)) return true;
  return !request.store && !request.previousResponseId && !request.providerTools?.length;
}

/** Undefined when the cache is off for this call. */
export function ttlSecondsFor(call: Call, { decision, request }: ModelPlan): number | undefined {
  const asked = call.origin.headers[CACHE_HEADER]?.trim().toLowerCase() || undefined;
  if (asked !== undefined && asked !== 'on' && asked !== 'off') {
    throw invalidRequest(CACHE_HEADER, 'must be "on" or "off".');
  }
  const useCase = useCaseOf(call);
  const ofRoute = decision.route?.definition.cache;
  if (!isLive(call) || !(asked ? asked === 'on' : useCase?.cache || ofRoute)) return undefined;
  if (isRepeatable(request) && mayStoreText(call)) {
    return useCase?.cache_ttl_seconds ?? ofRoute?.max_age ?? DEFAULT_TTL_SECONDS;
  }
  call.adjustments.add(CACHE_HEADER, 'off');
  return undefined;
}

import { mayStoreText } from '../../config/policy.ts';
import { type Call, isLive } from '../../contracts/call.ts';
import type { Caller } from '../../contracts/caller.ts';
import type { ModelPlan } from '../../contracts/plan.ts';
import type { ModelRequest } from '../../contracts/request.ts';
import type { Platform } from '../../infra/platform.ts';
import { draw } from '../../planning/ordering.ts';
import { applyOverrides, mergeOverrides } from '../../planning/overrides.ts';

/** The payload of the `shadow` job. */
export interface ShadowCopy {
  /** The request id of the call that was copied. */
  of: string;
  route: string;
  budget: string;
  caller: Caller;
  useCase?: string;
  correlationId?: string;
  /** As the original was sent: its prompt filled in and its input screened. `model` is the candidate. */
  request: ModelRequest;
}

/** Hands a share of a route's calls to the jobs function, once the caller has its reply. */
export function copyToShadow({ jobs }: Platform, call: Call, { decision, request }: ModelPlan<ModelRequest>): void {
  const { name: route, definition } = decision.route ?? {};
  const shadow = definition?.shadow;
  if (!shadow || route === undefined || !isLive(call)) return;
  if (draw(call.id, 'shadow') * 100 >= shadow.percent) return;
  // A copy cannot continue a stored response, must not repeat what a provider's tool does, and waits in a bucket here.
  if (request.previousResponseId || request.providerTools?.length || !mayStoreText(call)) {
    call.journal.note({ shadow: 'skipped' });
    return;
  }
  const { id, caller, useCase, correlationId } = call;
  const shaped = applyOverrides(request, mergeOverrides({}, definition.override_params));
  const copy: ShadowCopy = {
    of: id,
    route,
    budget: shadow.budget,
    caller,
    useCase,
    correlationId,
    request: { ...shaped, model: shadow.model, store: false, promptVariables: undefined, promptScores: undefined },
  };
  call.journal.note({ shadow: shadow.model });
  call.afterReply(() => jobs.submit('shadow', copy, { sensitive: true }));
}

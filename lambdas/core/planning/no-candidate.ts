import { type ErrorCode, GatewayError } from '../base/errors.ts';
import { didYouMean } from '../base/suggest.ts';
import type { Exclusion, ExclusionCode, Selection } from '../contracts/plan.ts';
import { overflowMessage } from '../formats/provider/overflow.ts';

/** The exclusion that came nearest to serving decides the error, since it is the one worth acting on. */
const ERROR_BY_EXCLUSION: [ExclusionCode, ErrorCode][] = [
  ['unhealthy', 'no_healthy_target'],
  ['quota_spent', 'no_healthy_target'],
  ['too_expensive', 'invalid_request'],
  ['rule_not_met', 'forbidden'],
  ['unpriced', 'model_not_allowed'],
  ['unsuitable', 'invalid_request'],
  ['ended', 'model_not_found'],
  ['region_not_allowed', 'region_not_allowed'],
  ['model_not_allowed', 'model_not_allowed'],
  ['model_not_found', 'model_not_found'],
  ['provider_not_configured', 'model_not_found'],
  ['pinned_elsewhere', 'invalid_request'],
  ['not_chosen', 'invalid_request'],
];

const QUOTA_RETRY_MS = 10_000;
export const WINDOW_TOO_SMALL = 'context window is too small';

function nearness({ code }: Exclusion): number {
  return ERROR_BY_EXCLUSION.findIndex(([known]) => known === code);
}

export function nearestExclusion(excluded: Exclusion[]): Exclusion | undefined {
  return excluded.toSorted((a, b) => nearness(a) - nearness(b))[0];
}

/** `a, b: why; c: why`. A model with several deployments is told of by those that came nearest. */
export function describeExclusions(excluded: Exclusion[]): string {
  const byName = Map.groupBy(
    excluded.toSorted((a, b) => nearness(a) - nearness(b)),
    ({ name }) => name,
  );
  const nearest = [...byName.values()].flatMap((all) =>
    all.filter(({ code }) => code === all[0]?.code || code === 'provider_not_configured'),
  );
  return [...Map.groupBy(nearest, ({ reason }) => reason)]
    .map(([reason, same]) => `${[...new Set(same.map(({ name }) => name))].join(', ')}: ${reason}`)
    .join('; ');
}

export function noCandidateError(
  selection: Selection,
  excluded: Exclusion[],
  usableNames: () => string[],
): GatewayError {
  const nearest = nearestExclusion(excluded);
  if (nearest?.code === 'model_not_found' && excluded.length === 1) {
    const message = `There is no model named "${nearest.name}".${didYouMean(nearest.name, usableNames())}`;
    return new GatewayError('model_not_found', message, { param: 'model' });
  }
  const why = describeExclusions(excluded);
  const isHeldElsewhere = excluded.some(({ code, target }) => code === 'pinned_elsewhere' && target);
  const holderWasSeen = excluded.some(({ target }) => target?.deployment.key === selection.deployment);
  if (selection.deployment !== undefined && isHeldElsewhere && !holderWasSeen) {
    const message =
      'previous_response_id: that response is held by a deployment that this model does not use. Continue with the model that made it.';
    return new GatewayError('invalid_request', message, { param: 'previous_response_id' });
  }
  const code = (nearest && ERROR_BY_EXCLUSION[nearness(nearest)]?.[1]) ?? 'model_not_found';
  const message = `No deployment can serve this call. ${why}.`;
  if (nearest?.code === 'unsuitable' && excluded.some(({ reason }) => reason.startsWith(WINDOW_TOO_SMALL))) {
    return new GatewayError('context_length_exceeded', overflowMessage(message), { param: 'model' });
  }
  if (code !== 'no_healthy_target') return new GatewayError(code, message, { param: 'model' });
  const waits = excluded.flatMap((one) => one.retryAfterMs ?? (one.code === 'quota_spent' ? QUOTA_RETRY_MS : []));
  return new GatewayError(code, message, { retryAfterSeconds: Math.ceil(Math.min(...waits) / 1000) });
}

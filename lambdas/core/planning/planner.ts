import type { GatewayError } from '../base/errors.ts';
import { evaluateRule } from '../base/rules/rule.ts';
import { ruleContext } from '../config/rule-context.ts';
import type { Condition, Decision, PlanInput, Selection, Signals } from '../contracts/plan.ts';
import type { GatewayRequest } from '../contracts/request.ts';
import { isChat } from '../contracts/request.ts';
import { conversationName } from './conversations.ts';
import { demandOf } from './demand.ts';
import { AUTO } from './names.ts';
import { noCandidateError } from './no-candidate.ts';
import { planRoute } from './plan.ts';
import { matchesQuery, type QueryFacts } from './portkey-query.ts';
import { requirementsOf } from './requirements.ts';
import { portkeyMetadata, type Routable, selectionOf } from './selection.ts';
import { otherSources } from './sources.ts';
import { usableModels } from './usable-models.ts';

function queryFacts(call: Routable, request: GatewayRequest): QueryFacts {
  // `params.max_tokens` works in every client format, whatever that format calls it.
  const body = !isChat(request) ? {} : { ...request.native?.body, max_tokens: request.maxOutputTokens };
  return {
    metadata: portkeyMetadata(call),
    params: { ...body, model: request.model },
    url: { pathname: call.origin.path },
  };
}

function outermostRoute({ config }: Routable, { route, model }: Selection): Pick<Decision, 'route' | 'summary'> {
  const named = route ?? { name: model };
  const name = 'name' in named ? named.name : undefined;
  const definition = 'inline' in named ? named.inline : config.routes[named.name];
  if (!definition) return { summary: name === AUTO ? AUTO : 'direct' };
  const mode = definition.strategy?.mode ?? (definition.targets ? 'fallback' : 'single');
  return { route: { name, definition }, summary: `${mode}:${name ?? '(inline)'}` };
}

/** Plans a call, or a dry run of one. It throws only for a bad header. */
export function decide(call: Routable, request: GatewayRequest, signals: Signals, stuckTo?: string): Decision {
  const { config, caller, team } = call;
  const selection = selectionOf(call, request.model);
  const demand = demandOf(request);
  const conversation = conversationName(call, request);
  let isAutomatic = false;

  function holds({ when, query = {} }: Condition): boolean {
    if (when === undefined) return matchesQuery(query, queryFacts(call, request));
    return evaluateRule(when, ruleContext(call, { request, inputTokens: demand.size().inputTokens })) === true;
  }

  const quotaLeft: Signals['quotaLeft'] = (deployment) => {
    isAutomatic = true;
    return signals.quotaLeft(deployment);
  };

  const input: PlanInput = {
    config,
    selection,
    demand,
    holds,
    unmetRule: requirementsOf(call, request, demand),
    stuckTo,
    team: caller.team,
    policy: { team, allowedModels: caller.allowedModels },
    signals: { ...signals, quotaLeft },
    nowMs: call.startedAtMs,
    seed: call.id,
    conversation: conversation === undefined ? undefined : `${caller.team}/${conversation}`,
    promptScores: isChat(request) ? request.promptScores : undefined,
  };
  const planning = planRoute(input);
  return {
    ...planning,
    ...outermostRoute(call, selection),
    selection,
    demand,
    isAutomatic,
    otherSources: (step) => otherSources(input, step),
  };
}

export function refusalFor({ config, caller }: Routable, { selection, excluded }: Decision): GatewayError {
  return noCandidateError(selection, excluded, () => usableModels(config, caller).map(({ name }) => name));
}

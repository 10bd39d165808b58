import { toGatewayError } from '../base/errors.ts';
import { evaluateRule } from '../base/rules/rule.ts';
import { ruleContext } from '../config/rule-context.ts';
import type { Call } from '../contracts/call.ts';
import type { Config } from '../contracts/config/config.ts';
import type { AttemptEnd, CircuitScope, Signals, Step } from '../contracts/plan.ts';
import { circuitScopes } from '../contracts/plan.ts';
import type { ProviderFailure } from '../contracts/provider-error.ts';
import { ProviderError, statusOf, TooSlowError } from '../contracts/provider-error.ts';
import { promptTokens } from '../contracts/reply.ts';
import type { GatewayRequest } from '../contracts/request.ts';
import { createAlerts } from '../infra/alerts.ts';
import type { Platform } from '../infra/platform.ts';
import { type CircuitEntry, createBreaker, type Symptom } from './breaker.ts';
import type { CircuitId } from './circuit-store.ts';
import { alertIfLegacy } from './legacy-alert.ts';
import { createLoadTracker } from './load.ts';
import { createQuotaPools } from './quota-pools.ts';

export interface AttemptReport extends AttemptEnd {
  request: GatewayRequest;
  /** It cost money, or left some in doubt. */
  wasBilled: boolean;
  headers: Record<string, string>;
  /** To the first content, or to the failure. */
  latencyMs: number;
}

/** Leave to make one attempt. It must be ended, with no outcome if the attempt was never made. */
export interface Ticket {
  isProbe: boolean;
  end(outcome?: AttemptReport): void;
}

/** Everything that is learnt from attempts: circuits, load and quota. */
export interface Monitor {
  signals(config: Config): Signals;
  refreshQuota(config: Config): Promise<void>;
  /**
   * Undefined when a circuit is open. A call that is not `trusted` obeys the circuits but never moves them, because
   * its caller wrote the route, and with it what counts as a failure.
   */
  admit(call: Call, step: Step, options: { trusted: boolean; isRetry: boolean }): Promise<Ticket | undefined>;
}

function judgedByRule(
  call: Call,
  step: Step,
  { request, error, headers, latencyMs }: AttemptReport,
): Symptom | undefined {
  const rule = step.terms.breaker?.settings.unhealthy_when;
  if (rule === undefined) return undefined;
  const code = error ? statusOf(toGatewayError(error)) : 200;
  const response = { code, status: code, headers, latency_ms: Math.round(latencyMs) };
  const result = evaluateRule(rule, ruleContext(call, { request, target: step, response }));
  if (result === 'error') return undefined;
  return result ? 'failure' : 'success';
}

/** A free failure may be tried again and again, since a caller with nowhere else to go loses nothing by it. */
function billedSymptom({ wasBilled }: AttemptReport, fault: ProviderFailure['fault'] | undefined): Symptom {
  if (!fault) return 'success';
  return fault === 'target' && wasBilled ? 'failure' : 'unknown';
}

function findingFor(scope: CircuitScope, call: Call, step: Step, outcome: AttemptReport): Symptom {
  const { error } = outcome;
  const fault = error instanceof ProviderError ? error.failure.fault : undefined;
  if (fault === 'request' || (error && !fault)) return 'unknown';
  if (scope === 'billed') return billedSymptom(outcome, fault);
  const usual = fault ? 'failure' : 'success';
  // Whatever a rule says, one team's role or quota is counted against that team alone.
  if (fault === 'team') return scope.startsWith('team:') ? (judgedByRule(call, step, outcome) ?? usual) : 'unknown';
  if (scope.startsWith('team:')) return fault ? 'unknown' : 'success';
  if (step.terms.breaker) return judgedByRule(call, step, outcome) ?? usual;
  if (!fault) return 'success';
  // A route's own time limit counts against that route's circuit, and any other failure against the shared one.
  const blamed = error instanceof TooSlowError ? 'route:' : 'shared';
  return scope.startsWith(blamed) ? 'failure' : 'unknown';
}

export function createMonitor(platform: Platform): Monitor {
  const breaker = createBreaker(platform);
  const load = createLoadTracker(platform.clock);
  const pools = createQuotaPools(platform);
  const alerts = createAlerts(platform);

  function finishAfterReply(call: Call, write: Promise<void> | undefined): void {
    if (write) call.afterReply(() => write);
  }

  /** Unlike entering, it never takes the place of a probe. */
  function peek(id: CircuitId): CircuitEntry {
    return breaker.openForMs(id) > 0 ? 'open' : 'closed';
  }

  function noteQuota(call: Call, step: Step, { usage, error, headers }: AttemptReport): void {
    if (error && !(error instanceof ProviderError)) return;
    const tokens = usage ? promptTokens(usage) + usage.outputTokens : 0;
    const use = { tokens, headers, status: error instanceof ProviderError ? error.failure.upstreamStatus : undefined };
    finishAfterReply(call, pools.note(call.config, step.deployment, use));
  }

  return {
    refreshQuota: pools.refresh,

    signals: (config) => ({
      openForMs: (deployment, scope) => breaker.openForMs({ deployment, scope }),
      load: load.of,
      quotaLeft: (deployment) => pools.left(config, deployment),
    }),

    async admit(call, step, { trusted, isRetry }) {
      const deployment = step.deployment.key;
      const usual = circuitScopes(call.caller.team, step.terms);
      const obeyed: CircuitScope[] = step.terms.routed ? usual : ['billed'];
      const scopes = [...new Set([...usual, ...obeyed])];
      const settings = step.terms.breaker?.settings ?? call.config.settings.breaker;
      const startedAtMs = platform.clock.now();
      const probes: CircuitScope[] = [];
      const observe = (scope: CircuitScope, finding: Symptom): void => {
        const observation = { finding, startedAtMs, settings, isProbe: probes.includes(scope) };
        finishAfterReply(call, breaker.observe({ deployment, scope }, observation));
      };

      for (const scope of isRetry ? [] : obeyed) {
        const id = { deployment, scope };
        const passage = trusted ? await breaker.enter(id) : peek(id);
        if (passage === 'probe') probes.push(scope);
        if (passage !== 'open') continue;
        for (const claimed of probes) observe(claimed, 'unknown');
        return undefined;
      }
      alertIfLegacy(alerts, call, step);

      function end(outcome?: AttemptReport): void {
        // Counting tokens can succeed without the model, so it shows nothing of the model's health.
        const telling = outcome?.request.kind === 'count' ? undefined : outcome;
        if (telling) noteQuota(call, step, telling);
        const findings = scopes.map((scope) =>
          trusted && telling ? findingFor(scope, call, step, telling) : 'unknown',
        );
        for (const [index, scope] of scopes.entries()) observe(scope, findings[index] ?? 'unknown');
        const ofTarget = findings.filter(
          (finding, index) => finding !== 'unknown' && !scopes[index]?.startsWith('team:'),
        );
        if (ofTarget.length === 0) return;
        // A quick refusal is not a quick answer.
        const isTimed = !telling?.error || telling.error instanceof TooSlowError;
        load.note(deployment, {
          healthy: !ofTarget.includes('failure'),
          latencyMs: isTimed ? telling?.latencyMs : undefined,
        });
      }
      return { isProbe: probes.length > 0, end };
    },
  };
}

import { GatewayError } from '../base/errors.ts';
import { lazy } from '../base/lazy.ts';
import { isCalledFor } from '../config/hook-conditions.ts';
import type { Account } from '../contracts/account.ts';
import type { Call, RuleFacts } from '../contracts/call.ts';
import { useCaseOf } from '../contracts/call.ts';
import type { Config } from '../contracts/config/config.ts';
import type { Screen } from '../contracts/screen.ts';
import type { Platform } from '../infra/platform.ts';
import type { NamedProfile } from './scan/verdict.ts';

export interface Guard {
  /**
   * `more` are profiles beside the team's and the use case's. Where none applies, nothing is loaded. `places` are for
   * the conditions of processors.
   */
  open(
    call: Call,
    account: Account,
    more: (string | undefined)[] | undefined,
    places: () => RuleFacts[],
  ): Promise<Screen>;
  /** Reports a refusal for residency as a violation, after the reply. */
  reportResidency(call: Call, requestedModel: string | null | undefined): void;
}

const NO_SCREEN: Screen = {
  fingerprint: '',
  result: 'none',
  hasFailed: false,
  mayCacheReply: true,
  worstCaseFee: () => 0,
  anticipate: () => undefined,
  pass: async (_source, content) => content,
  onReplies: 'nothing',
  sift: async (definitions) => definitions,
  output: async (reply) => reply,
};

/** A use case's profile applies as well as its team's. */
export function profileNamesOf(call: Pick<Call, 'config' | 'team' | 'useCase'>): string[] {
  return [useCaseOf(call)?.guardrail, call.team.guardrail].filter((name) => name !== undefined);
}

/** A name that a deploy has left dangling fails closed. */
function findProfiles(config: Config, names: (string | undefined)[]): NamedProfile[] {
  return [...new Set(names)]
    .filter((name) => name !== undefined)
    .map((name) => {
      const profile = config.guardrails[name];
      if (!profile) throw new GatewayError('guardrail_unavailable', `The guardrail "${name}" no longer exists.`);
      return { ...profile, name };
    });
}

function profilesFor(call: Call, more: (string | undefined)[]): NamedProfile[] {
  const { purpose, config } = call;
  // A shadow call is a copy of a request that has been screened, and nobody sees its reply.
  if (purpose.kind === 'shadow') return [];
  if (purpose.kind === 'trial' && purpose.guardrail !== undefined) {
    return findProfiles(config, [purpose.guardrail]).map((one) => ({ ...one, mode: 'enforce', fail_open: false }));
  }
  if (purpose.kind !== 'scan') return findProfiles(config, [...profileNamesOf(call), ...more]);
  // The call is over, so a profile that has changed its mode since can still only watch.
  const remaining = purpose.profiles.filter((name) => config.guardrails[name]);
  return findProfiles(config, remaining).map((profile) => ({ ...profile, mode: 'async' }));
}

export function createGuard(platform: Platform): Guard {
  const screens = lazy(async () => (await import('./call-screen.ts')).createCallScreens(platform));
  const violations = lazy(async () => (await import('./oversight/violations.ts')).createViolations(platform));
  return {
    async open(call, account, more, places) {
      const profiles = profilesFor(call, more ?? []).map((profile) => ({
        ...profile,
        processors: profile.processors.filter((hook) => isCalledFor(hook, call, places)),
      }));
      return profiles.length === 0 ? NO_SCREEN : (await screens())(call, account, profiles);
    },
    reportResidency(call, requestedModel) {
      call.afterReply(async () => (await violations()).residency(call, requestedModel ?? ''));
    },
  };
}

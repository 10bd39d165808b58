import { evaluateRule } from '../base/rules/rule.ts';
import type { RuleFacts, RuleSubject } from '../contracts/call.ts';
import type { Hook } from '../contracts/config/hook.ts';
import { ruleContext } from './rule-context.ts';

/**
 * `places` are the facts at each place that the call may go to. A condition that cannot be decided counts as met, or
 * leaving out a header would be a way round the processor.
 */
export function isCalledFor({ when }: Pick<Hook, 'when'>, call: RuleSubject, places: () => RuleFacts[]): boolean {
  return when === undefined || places().some((facts) => evaluateRule(when, ruleContext(call, facts)) !== false);
}

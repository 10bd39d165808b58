import type { Guardrail } from '../../../../lambdas/admin/replies/guardrails.ts';
import { plural } from '../../format.ts';

export const MODES: Record<Guardrail['mode'], { label: string; effect: string }> = {
  shadow: { label: 'Shadow', effect: 'What it finds is only recorded, and no call is changed.' },
  async: {
    label: 'In the background',
    effect: 'It scans after each reply and changes no call, but what it finds can suspend a use case.',
  },
  enforce: { label: 'Enforce', effect: 'What it finds is blocked or masked.' },
};

const isOn = (setting: string | undefined): boolean => setting !== undefined && setting !== 'NONE';

/** What it looks for, in a few words each. */
export function checksOf(profile: Guardrail): string[] {
  const counted = (items: unknown[], noun: string): string | false => items.length > 0 && plural(items.length, noun);
  return [
    profile.guardrail_id !== undefined && `Bedrock guardrail ${profile.guardrail_id}`,
    isOn(profile.content_filter_strength) && 'Harmful content',
    isOn(profile.prompt_attack_strength) && 'Prompt attacks',
    isOn(profile.pii_action) && `Personal data (${profile.pii_action === 'BLOCK' ? 'blocked' : 'masked'})`,
    profile.block_profanity && 'Profanity',
    profile.grounding !== false && 'Grounding',
    counted(profile.blocked_topics, 'topic'),
    counted(profile.blocked_words, 'word'),
    counted(profile.rules, 'rule'),
    counted(profile.processors, 'processor'),
  ].filter((check) => check !== false);
}

/** Such as "2 teams and 1 use case". Empty when nothing uses it. */
export function usersOf({ used_by: { teams, use_cases, tools } }: Guardrail): string {
  const kinds = Object.entries({ team: teams, 'use case': use_cases, 'tool target': tools });
  const counts = kinds.filter(([, names]) => names.length > 0).map(([noun, names]) => plural(names.length, noun));
  return new Intl.ListFormat('en-GB').format(counts);
}

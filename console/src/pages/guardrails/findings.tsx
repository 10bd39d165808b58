import { Box, Group } from '@mantine/core';
import type { ReactNode } from 'react';
import type { Hit } from '../../../../lambdas/admin/replies/guardrails.ts';
import type { Trial } from '../../../../lambdas/admin/replies/playground.ts';
import { words } from '../../format.ts';
import { Aside } from '../../ui/layout.tsx';
import { Status } from '../../ui/status.tsx';

const KINDS: Record<string, string> = { pii: 'Personal data', content: 'Harmful content' };
const NAMES: Record<string, string> = {
  'word:CUSTOM': 'A blocked word',
  'word:PROFANITY': 'Profanity',
  'content:PROMPT_ATTACK': 'A prompt attack',
};

/** `pii:EMAIL` as "Personal data: email". A rule or a topic keeps the name that it was given. */
export function policyName(policy: string): string {
  const [kind = '', name = ''] = policy.split(/:(.*)/);
  const known = KINDS[kind] && `${KINDS[kind]}: ${name.toLowerCase().replaceAll('_', ' ')}`;
  return NAMES[policy] ?? known ?? `${words(kind)}: ${name}`;
}

const DONE = { block: 'blocked', mask: 'masked' };

const SIDES = { input: 'request', output: 'reply' };

/** A line for each policy, however many sides of the call it was met on. */
export function Findings({ findings, mode }: Pick<Hit, 'findings' | 'mode'>): ReactNode {
  const lines = Map.groupBy(findings, ({ policy, action }) => {
    const what = action === 'detect' ? 'noted' : `${mode === 'enforce' ? '' : 'would be '}${DONE[action]}`;
    return `${policyName(policy)}, ${what}`;
  });
  return [...lines].map(([line, met]) => (
    <div key={line}>
      {line} in the {met.map(({ source }) => SIDES[source]).join(' and the ')}
    </div>
  ));
}

/** What each guardrail made of a trial. */
export function Screening({ trial: { detail } }: { trial: Trial }): ReactNode {
  const later = detail.guardrails_deferred?.join(', ');
  return (
    <>
      {detail.guardrails?.map(({ profile, mode, result, ...found }) => (
        <Group key={profile} gap="xs" wrap="nowrap" align="flex-start">
          <Box flex="none">
            <Status of={result} />
          </Box>
          <Box fz="xs" miw={0} pt={2}>
            <b>{profile}</b>
            <Findings
              mode={mode}
              findings={(['input', 'output'] as const).flatMap((source) =>
                found[source].map((finding) => ({ ...finding, source })),
              )}
            />
          </Box>
        </Group>
      ))}
      <Aside>{later && `${later} scans after the reply. The audit log will have what it found.`}</Aside>
    </>
  );
}

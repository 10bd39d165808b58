import { Button, Code, CopyButton, Group, Tabs, Text } from '@mantine/core';
import { type ReactNode, useState } from 'react';
import type { TrialCall } from '../../../../lambdas/admin/playground/call.ts';
import { useMe } from '../../shell/me.ts';
import { Dialog } from '../../ui/dialog.tsx';
import { codeFor } from './code.ts';

export function CodeDialog({ call }: { call: TrialCall }): ReactNode {
  const { gateway_url } = useMe();
  const code = codeFor(call);
  const [language, setLanguage] = useState('curl');
  return (
    <Dialog title="This call as code" size="xl">
      <Text size="sm" mb="sm">
        Set GATEHOUSE_URL to {gateway_url ?? "the gateway's address"}, and GATEHOUSE_TOKEN to a key or token of the team{' '}
        {call.team}. The code makes a live call, which counts as any other.
      </Text>
      <Tabs value={language} onChange={(chosen) => setLanguage(chosen ?? language)}>
        <Group justify="space-between" gap="xs" mb="sm">
          <Tabs.List>
            {Object.keys(code).map((name) => (
              <Tabs.Tab key={name} value={name} px="xs">
                {name}
              </Tabs.Tab>
            ))}
          </Tabs.List>
          <CopyButton key={language} value={code[language] ?? ''}>
            {({ copied, copy }) => (
              <Button size="xs" onClick={copy} aria-live="polite">
                {copied ? 'Copied' : 'Copy'}
              </Button>
            )}
          </CopyButton>
        </Group>
        <Tabs.Panel value={language}>
          <Code block className="text-block">
            {code[language]}
          </Code>
        </Tabs.Panel>
      </Tabs>
    </Dialog>
  );
}

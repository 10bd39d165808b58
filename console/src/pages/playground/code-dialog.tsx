import { Code, Tabs, Text } from '@mantine/core';
import type { ReactNode } from 'react';
import type { TrialCall } from '../../../../lambdas/admin/playground/call.ts';
import { Dialog } from '../../ui/dialog.tsx';
import { Copyable } from '../teams/secret.tsx';
import { codeFor } from './code.ts';

export function CodeDialog({ call }: { call: TrialCall }): ReactNode {
  const code = Object.entries(codeFor(call));
  return (
    <Dialog title="This call as code" size="xl">
      <Text size="sm" mb="sm">
        Set <Code>GATEHOUSE_URL</Code> to the gateway's address, and <Code>GATEHOUSE_TOKEN</Code> to a key or token of
        the team {call.team}. The code makes a live call, which counts as any other.
      </Text>
      <Tabs defaultValue="curl" keepMounted={false}>
        <Tabs.List mb="sm">
          {code.map(([language]) => (
            <Tabs.Tab key={language} value={language}>
              {language}
            </Tabs.Tab>
          ))}
        </Tabs.List>
        {code.map(([language, text]) => (
          <Tabs.Panel key={language} value={language}>
            <Copyable label="Code" value={text} />
          </Tabs.Panel>
        ))}
      </Tabs>
    </Dialog>
  );
}

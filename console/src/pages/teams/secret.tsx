import { Alert, Button, Code, CopyButton, Group, Stack, Text } from '@mantine/core';
import type { ReactNode } from 'react';
import type { Issued } from '../../../../lambdas/admin/replies/teams.ts';
import { refresh } from '../../api/queries.ts';
import { useMe } from '../../shell/me.ts';
import { closeDialog, Dialog, openDialog } from '../../ui/dialog.tsx';

export function Copyable({ label, value }: { label: string; value: string }): ReactNode {
  return (
    <Stack gap={4} role="group" aria-label={label}>
      <Text size="sm" fw={500}>
        {label}
      </Text>
      <Group gap="xs" wrap="nowrap">
        <Code block flex={1} className="text-block">
          {value}
        </Code>
        <CopyButton value={value}>
          {({ copied, copy }) => (
            <Button variant="default" w={84} px={0} onClick={copy} aria-live="polite">
              {copied ? 'Copied' : 'Copy'}
            </Button>
          )}
        </CopyButton>
      </Group>
    </Stack>
  );
}

export function GatewayUrl(): ReactNode {
  const { gateway_url } = useMe();
  return gateway_url && <Copyable label="Gateway URL" value={gateway_url} />;
}

/** The secret is held by this dialog alone: not in a cache, the address or the browser's storage. */
export function showOnce(title: string, values: Record<string, string>, advice: string): void {
  openDialog(
    <Dialog title={title} insistent>
      <Stack>
        <Alert color="yellow">Copy the secret now. It is shown only this once.</Alert>
        {Object.entries(values).map(([label, value]) => (
          <Copyable key={label} label={label} value={value} />
        ))}
        <GatewayUrl />
        <Text size="sm" c="dimmed">
          {advice}
        </Text>
        <Button ml="auto" onClick={closeDialog}>
          I have saved it
        </Button>
      </Stack>
    </Dialog>,
  );
  void refresh();
}

export function showCredentials(team: string, { credentials, token_url = '', warning }: Issued): void {
  showOnce(
    `Credentials for ${team}`,
    { 'Client ID': credentials.client_id, 'Client secret': credentials.client_secret, 'Token URL': token_url },
    warning ??
      "The team exchanges these for a token with OAuth's client credentials grant, and gives its SDK the token as the API key.",
  );
}

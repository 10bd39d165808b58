import { Alert, Button, Code, Group, Radio, Stack, Text, TextInput } from '@mantine/core';
import { useDocumentTitle } from '@mantine/hooks';
import { useMutation, useQuery } from '@tanstack/react-query';
import { type ReactNode, useState } from 'react';
import type { AskedSignIn } from '../../../../lambdas/admin/replies/people.ts';
import { api, path } from '../../api/client.ts';
import { signOut } from '../../api/session.ts';
import { dateTime, words } from '../../format.ts';
import { Doorstep } from '../../shell/doorstep.tsx';
import { hrefOf } from '../../shell/location.ts';
import { useMe } from '../../shell/me.ts';
import { Facts, When } from '../../ui/layout.tsx';
import { Loaded, Problem } from '../../ui/states.tsx';

function EnterCode(): ReactNode {
  const [code, setCode] = useState('');
  return (
    <form
      onSubmit={(event) => {
        event.preventDefault();
        location.assign(hrefOf('device', code.trim()));
      }}
    >
      <Stack>
        <TextInput
          label="Code"
          description="As your terminal shows it."
          required
          autoComplete="off"
          value={code}
          onChange={({ target }) => setCode(target.value)}
        />
        <Button type="submit">Continue</Button>
      </Stack>
    </form>
  );
}

function Decision({ asked }: { asked: AskedSignIn }): ReactNode {
  const { user, role } = useMe();
  const { code, teams } = asked;
  const [team, setTeam] = useState(teams.length === 1 ? teams[0] : undefined);
  const decision = useMutation({
    mutationFn: (action: 'approve' | 'deny') => api('POST', path`/sign-ins/${code}/${action}`, { body: { team } }),
  });
  if (decision.isSuccess) {
    const outcome = decision.variables === 'approve' ? 'The device is signed in.' : 'The device was refused.';
    return <Text role="status">{outcome} You can close this page.</Text>;
  }
  const asAdmin = asked.with_admin_api && role !== 'person';
  const powers = [
    teams.length > 0 && "Call models and tools as you, at your team's expense.",
    asked.with_admin_api && 'Read your usage, and make your personal keys.',
    asAdmin && `Use the admin API with your role: ${words(role)}.`,
  ];
  const isUseless = teams.length === 0 && !asAdmin;
  return (
    <>
      <Code block fz={28} ta="center">
        {code}
      </Code>
      <Alert color="yellow">
        Approve only if you started this yourself, and your terminal shows this code. If someone sent you the link or
        the code, refuse: they would be signed in as you.
      </Alert>
      <Facts
        of={{
          'Signs in as': user,
          Team: teams.length === 1 && team,
          'Calls itself': asked.device,
          'From address': asked.source_ip,
          Asked: <When at={asked.asked_at} />,
          'It may': powers.filter(Boolean).join(' '),
          Until: dateTime(asked.ends_at),
        }}
      />
      {teams.length > 1 && (
        <Radio.Group label="Which team pays for its calls?" value={team ?? null} onChange={setTeam}>
          {teams.map((name) => (
            <Radio key={name} value={name} label={name} mt="xs" />
          ))}
        </Radio.Group>
      )}
      {teams.length === 0 && <Text size="sm">None of your groups belongs to a team, so you can call no model.</Text>}
      {decision.error && <Problem error={decision.error} />}
      <Group justify="flex-end" gap="xs">
        <Button variant="subtle" mr="auto" onClick={signOut}>
          Not you?
        </Button>
        <Button variant="default" disabled={decision.isPending} onClick={() => decision.mutate('deny')}>
          Refuse
        </Button>
        <Button
          disabled={decision.isPending || isUseless || (teams.length > 0 && !team)}
          onClick={() => decision.mutate('approve')}
        >
          Approve
        </Button>
      </Group>
    </>
  );
}

/** Where a person approves the sign-in that they began with `gatehouse signin`. */
export function DeviceSignIn({ code }: { code: string | undefined }): ReactNode {
  useDocumentTitle('Sign in a device · Gatehouse');
  const query = useQuery({
    queryKey: ['sign-in', code],
    queryFn: () => api<AskedSignIn>('POST', path`/sign-ins/${String(code)}/open`),
    enabled: code !== undefined,
    staleTime: 'static',
  });
  return (
    <Doorstep title="Sign in a device">
      {code !== undefined && <Loaded query={query}>{(asked) => <Decision key={code} asked={asked} />}</Loaded>}
      {(code === undefined || query.error) && <EnterCode />}
    </Doorstep>
  );
}

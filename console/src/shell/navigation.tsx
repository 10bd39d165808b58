import { Badge, NavLink, Text } from '@mantine/core';
import type { ReactNode } from 'react';
import { useList } from '../api/queries.ts';
import type { Approval } from '../api/types.ts';
import { hrefOf } from './location.ts';
import { useMe } from './me.ts';
import { PAGES } from './pages.ts';

export function Navigation({ current, onChoose }: { current: string; onChoose(): void }): ReactNode {
  const { isWriter, role } = useMe();
  const pending = useList<Approval>('/approvals', { status: 'pending' }, { everyMs: 60_000 }).data?.length ?? 0;
  const offered = PAGES.filter(({ forWriters, forOrgReaders, forEveryone }) =>
    role === 'person' ? forEveryone : (isWriter || !forWriters) && (role !== 'team_admin' || !forOrgReaders),
  );
  return [...Map.groupBy(offered, ({ group }) => group)].map(([group, pages]) => (
    <div key={group}>
      <Text size="xs" c="dimmed" fw={600} px="sm" pt="sm" pb={4}>
        {group}
      </Text>
      {pages.map(({ name, label, Icon }) => (
        <NavLink
          key={name}
          className="nav-link"
          href={hrefOf(name)}
          label={label}
          aria-current={name === current ? 'page' : undefined}
          onClick={onChoose}
          leftSection={<Icon size={17} />}
          rightSection={name === 'approvals' && pending > 0 && <Badge variant="filled">{pending}</Badge>}
        />
      ))}
    </div>
  ));
}

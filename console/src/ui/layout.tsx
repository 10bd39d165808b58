import { Anchor, Group, Paper, SimpleGrid, Stack, Text, Title } from '@mantine/core';
import { useDocumentTitle } from '@mantine/hooks';
import { Fragment, type ReactNode, useEffect, useRef } from 'react';
import { dateTime, relative, words } from '../format.ts';
import { hrefOf } from '../shell/location.ts';
import { SearchBox } from './inputs.tsx';

interface HeadingProps {
  title: string;
  about?: ReactNode;
  actions?: ReactNode;
}

/** `parent` is the page that lists this one. `search` labels a box that narrows the page's lists. */
export function PageHeader({
  title,
  about,
  actions,
  parent,
  search,
}: HeadingProps & { parent?: string; search?: string }): ReactNode {
  const heading = useRef<HTMLHeadingElement>(null);
  useDocumentTitle(`${title} · Gatehouse`);
  // What loading a page would do: a screen reader says where it is, and Tab goes on from there.
  useEffect(() => {
    scrollTo(0, 0);
    if (!document.querySelector('[role=dialog]')) heading.current?.focus({ preventScroll: true });
  }, []);
  return (
    <Group justify="space-between" align="flex-end">
      <Stack gap={2} flex="1 1 300px" miw={0} align="flex-start">
        {parent && <Anchor href={hrefOf(parent)}>← {words(parent)}</Anchor>}
        <Title ref={heading} tabIndex={-1}>
          {title}
        </Title>
        <Text size="sm" c="dimmed" maw="100%">
          {about}
        </Text>
      </Stack>
      {(search || actions) && (
        <Group gap="xs">
          {search && <SearchBox label={search} />}
          {actions}
        </Group>
      )}
    </Group>
  );
}

type CardProps = Partial<HeadingProps> & { badge?: ReactNode; children: ReactNode };

export function Card({ title, badge, about, actions, children }: CardProps): ReactNode {
  return (
    <Paper component="section" withBorder p="md" miw={0} aria-label={title}>
      <Stack gap="sm">
        {title && (
          <Group justify="space-between" gap="xs">
            <Stack gap={0} flex="1 1 140px" miw={0}>
              <Group gap="xs" style={{ rowGap: 0 }}>
                <Title order={2}>{title}</Title>
                {badge}
              </Group>
              <Aside>{about}</Aside>
            </Stack>
            {actions && <Group gap="xs">{actions}</Group>}
          </Group>
        )}
        {children}
      </Stack>
    </Paper>
  );
}

export function Columns({ children }: { children: ReactNode }): ReactNode {
  return <SimpleGrid cols={{ base: 1, lg: 2 }}>{children}</SimpleGrid>;
}

export function Stats({ items }: { items: { label: string; value: string; note?: ReactNode }[] }): ReactNode {
  return (
    <SimpleGrid cols={{ base: 2, sm: items.length }}>
      {items.map(({ label, value, note }) => (
        <Paper key={label} withBorder p="md">
          <Text size="sm" c="dimmed">
            {label}
          </Text>
          <Text fz={{ base: 20, sm: 26 }} fw={650}>
            {value}
          </Text>
          <Aside>{note}</Aside>
        </Paper>
      ))}
    </SimpleGrid>
  );
}

/** A line of secondary text, if there is any. */
export function Aside({ children }: { children: ReactNode }): ReactNode {
  if (!children) return null;
  return (
    <Text size="xs" c="dimmed">
      {children}
    </Text>
  );
}

export function Named({ note, children }: { note: ReactNode; children: ReactNode }): ReactNode {
  return (
    <div className="named">
      {children}
      <Aside>{note}</Aside>
    </div>
  );
}

/** Names and values. Those without a value are left out. */
export function Facts({ of }: { of: Record<string, ReactNode> }): ReactNode {
  const given = Object.entries(of).filter(([, value]) => value || value === 0);
  return (
    <dl className="facts">
      {given.map(([name, value]) => (
        <Fragment key={name}>
          <dt>{name}</dt>
          <dd>{value}</dd>
        </Fragment>
      ))}
    </dl>
  );
}

export function When({ at }: { at: string }): ReactNode {
  return (
    <time dateTime={at} title={dateTime(at)} style={{ whiteSpace: 'nowrap' }}>
      {relative(at)}
    </time>
  );
}

export function ItemLink({ page, id, label = id }: { page: string; id: string; label?: string }): ReactNode {
  return (
    <Anchor href={hrefOf(page, id)} fw={500}>
      {label}
    </Anchor>
  );
}

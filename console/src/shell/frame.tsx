import { AppShell, Badge, Box, Burger, Button, Group } from '@mantine/core';
import { useMediaQuery } from '@mantine/hooks';
import { type ReactNode, useEffect, useState } from 'react';
import { PageHeader } from '../ui/layout.tsx';
import { Empty } from '../ui/states.tsx';
import { AccountMenu } from './account-menu.tsx';
import { CrashGuard } from './crash-guard.tsx';
import { type Place, usePlace } from './location.ts';
import { Logo } from './logo.tsx';
import { useMe } from './me.ts';
import { Navigation } from './navigation.tsx';
import { PAGES } from './pages.ts';

/** A person with no role gets their own usage in place of a page that is not for them. */
function useOpenPlace(): Place {
  const place = usePlace();
  const isOpen = useMe().role !== 'person' || PAGES.some(({ name, forEveryone }) => forEveryone && name === place.page);
  return isOpen ? place : { page: 'me', id: undefined, query: {} };
}

function CurrentPage(): ReactNode {
  const { page, id } = useOpenPlace();
  const { role } = useMe();
  const found = PAGES.find(({ name }) => name === page);
  if (found?.forOrgReaders && role === 'team_admin') {
    return (
      <>
        <PageHeader title={found.label} />
        <Empty title="This page is about all teams">Only an admin or a viewer can read it.</Empty>
      </>
    );
  }
  if (found?.Detail && id !== undefined) return <found.Detail id={id} />;
  if (found) return <found.View />;
  return (
    <>
      <PageHeader title="Page not found" />
      <Empty title="There is no page at this address">Choose one from the menu.</Empty>
    </>
  );
}

export function Frame(): ReactNode {
  const { page, id } = useOpenPlace();
  const [isMenuOpen, setMenuOpen] = useState(false);
  const isWide = useMediaQuery('(min-width: 62em)', true, { getInitialValueInEffect: false });
  useEffect(() => {
    const close = (): void => setMenuOpen(false);
    addEventListener('hashchange', close);
    return () => removeEventListener('hashchange', close);
  }, []);

  return (
    <AppShell
      header={{ height: 56 }}
      navbar={{ width: 216, breakpoint: 'md', collapsed: { mobile: !isMenuOpen } }}
      padding={isWide ? 'xl' : 'sm'}
    >
      <AppShell.Header>
        <Group h="100%" px="md" gap="sm" wrap="nowrap">
          <Button className="skip" size="xs" onClick={() => document.querySelector('h1')?.focus()}>
            Skip to content
          </Button>
          <Burger
            opened={isMenuOpen}
            onClick={() => setMenuOpen(!isMenuOpen)}
            hiddenFrom="md"
            size="sm"
            aria-label="Menu"
            aria-expanded={isMenuOpen}
          />
          <Logo />
          <Badge color="gray" visibleFrom="sm">
            {useMe().region}
          </Badge>
          <AccountMenu />
        </Group>
      </AppShell.Header>
      <AppShell.Navbar p="sm" inert={!isWide && !isMenuOpen} style={{ overflowY: 'auto' }}>
        <Navigation current={page} onChoose={() => setMenuOpen(false)} />
      </AppShell.Navbar>
      <AppShell.Main inert={!isWide && isMenuOpen}>
        <Box maw={1280} mx="auto" display="flex" style={{ flexDirection: 'column', gap: 16 }}>
          <CrashGuard key={`${page}/${id}`}>
            <CurrentPage />
          </CrashGuard>
        </Box>
      </AppShell.Main>
    </AppShell>
  );
}

import { Alert, Button, Skeleton, Stack, Text } from '@mantine/core';
import type { UseInfiniteQueryResult } from '@tanstack/react-query';
import { CircleAlert } from 'lucide-react';
import type { ReactNode } from 'react';
import { ApiError } from '../api/client.ts';
import { SessionEnded, signInAgain } from '../api/session.ts';

export function Problem({ error, retry }: { error: Error; retry?(): unknown }): ReactNode {
  const isFinal = error instanceof ApiError && [400, 403, 404].includes(error.status);
  const [label, action] =
    error instanceof SessionEnded ? ['Sign in again', signInAgain] : ['Try again', !isFinal && retry];
  return (
    <Alert color="red" icon={<CircleAlert size={18} />}>
      <Stack gap={6} align="flex-start">
        <Text size="sm" className="text-block">
          {error.message}
        </Text>
        {error instanceof ApiError && error.status >= 500 && error.requestId && (
          <Text size="xs">Request {error.requestId}</Text>
        )}
        {action && (
          <Button size="xs" variant="default" onClick={() => action()}>
            {label}
          </Button>
        )}
      </Stack>
    </Alert>
  );
}

export function Loading({ height = 28, rows = 3 }: { height?: number; rows?: number }): ReactNode {
  return (
    <Stack gap="xs" role="status" aria-label="Loading">
      {Array.from({ length: rows }, (_, row) => row).map((row) => (
        <Skeleton key={row} height={height} />
      ))}
    </Stack>
  );
}

export function Empty({ title, children }: { title: string; children?: ReactNode }): ReactNode {
  return (
    <Stack align="center" gap={4} py="xl" ta="center">
      <Text fw={600}>{title}</Text>
      <Text size="sm" c="dimmed" maw={460}>
        {children}
      </Text>
    </Stack>
  );
}

interface LoadedProps<Data> {
  query: { data: Data | undefined; error: Error | null; refetch(): unknown };
  children(data: Data): ReactNode;
}

/** What was read stays in view, under the error, when reading it again fails. */
export function Loaded<Data>({ query: { data, error, refetch }, children }: LoadedProps<Data>): ReactNode {
  return (
    <>
      {error && <Problem error={error} retry={refetch} />}
      {data !== undefined && children(data)}
      {data === undefined && !error && <Loading />}
    </>
  );
}

/** For the lists behind a form's choices, which would otherwise just look empty. */
export function Unread({ queries }: { queries: LoadedProps<unknown>['query'][] }): ReactNode {
  const failed = queries.filter(({ error }) => error);
  const error = failed[0]?.error;
  return error && <Problem error={error} retry={() => failed.map(({ refetch }) => refetch())} />;
}

export function MoreButton({
  query,
  label = 'Show older',
}: {
  query: UseInfiniteQueryResult<unknown>;
  label?: string;
}): ReactNode {
  if (!query.hasNextPage) return null;
  return (
    <Button variant="default" mx="auto" loading={query.isFetchingNextPage} onClick={() => query.fetchNextPage()}>
      {label}
    </Button>
  );
}

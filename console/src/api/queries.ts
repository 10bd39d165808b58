import {
  QueryClient,
  type UseInfiniteQueryResult,
  type UseQueryResult,
  useInfiniteQuery,
  useQuery,
} from '@tanstack/react-query';
import type { Page } from '../../../lambdas/admin/paging.ts';
import { api, listAll, type Query } from './client.ts';

interface Options<Data> {
  enabled?: boolean;
  /** How often to read it again while the page is in view. */
  everyMs?: number | ((data: Data | undefined) => number | false);
}

export const queryClient = new QueryClient({
  defaultOptions: {
    // A laptop's gateway answers when the browser says that it is offline.
    queries: { retry: false, networkMode: 'always' },
    mutations: { networkMode: 'always' },
  },
});

/** Athena bills each search, so one is repeated only when a person asks. */
const isBilled = (target: unknown): boolean => String(target).startsWith('/audit');
/** People come with their spend. They are read again after a change, but not for a mere look at the tab. */
const asksAthena = (target: unknown): boolean => isBilled(target) || String(target).startsWith('/users');

function useRead<Data>(
  key: [string, ...unknown[]],
  read: (signal: AbortSignal) => Promise<Data>,
  { enabled, everyMs }: Options<Data>,
): UseQueryResult<Data> {
  return useQuery({
    queryKey: key,
    queryFn: ({ signal }) => read(signal),
    enabled,
    refetchOnWindowFocus: !asksAthena(key[0]),
    refetchInterval: typeof everyMs === 'function' ? ({ state }) => everyMs(state.data) : everyMs,
  });
}

export function useItem<Item>(target: string, query?: Query, options: Options<Item> = {}): UseQueryResult<Item> {
  return useRead([target, query], (signal) => api('GET', target, { query, signal }), options);
}

/** Every page of a list. */
export function useList<Item>(target: string, query?: Query, options: Options<Item[]> = {}): UseQueryResult<Item[]> {
  return useRead([target, query, 'all'], (signal) => listAll(target, query, signal), options);
}

/** A list without an end, a page at a time. */
export function usePages<Item>(target: string, query: Query, everyMs?: number): UseInfiniteQueryResult<Item[]> {
  return useInfiniteQuery({
    queryKey: [target, query, 'pages'],
    queryFn: ({ pageParam: cursor, signal }) =>
      api<Page<Item>>('GET', target, { query: { limit: 50, ...query, cursor }, signal }),
    initialPageParam: '',
    getNextPageParam: (page) => page.next_cursor,
    select: ({ pages }) => pages.flatMap(({ items }) => items),
    refetchOnWindowFocus: !asksAthena(target),
    refetchInterval: everyMs,
    gcTime: 0,
  });
}

/** Reads again what is on the page, after a change. */
export function refresh(): Promise<void> {
  return queryClient.invalidateQueries({ predicate: ({ queryKey }) => !isBilled(queryKey[0]) });
}

/** For a page that people leave open to watch. */
export const WATCH_MS = 15_000;

import type { UseQueryResult } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { inPlainWords } from '../api/plain-words.ts';
import type { Stored } from '../api/types.ts';
import { PageHeader } from './layout.tsx';
import { Loaded } from './states.tsx';
import { Warnings } from './warnings.tsx';

interface Props<Item> {
  id: string;
  /** The page that lists it. */
  parent: string;
  query: UseQueryResult<Item>;
  actions: ReactNode;
  /** Stands over the item's warnings. */
  advice: string;
  children(item: Item): ReactNode;
}

/** The page of one item of the configuration. */
export function ItemPage<Item extends Stored & { description?: string }>({
  id,
  parent,
  query,
  actions,
  advice,
  children,
}: Props<Item>): ReactNode {
  return (
    <>
      <PageHeader title={id} parent={parent} about={query.data?.description} actions={actions} />
      <Warnings title={advice} lines={query.data?.warnings?.map(inPlainWords)} />
      <Loaded query={query}>{children}</Loaded>
    </>
  );
}

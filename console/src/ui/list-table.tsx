import type { UseInfiniteQueryResult, UseQueryResult } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { type Column, DataTable, type TableProps } from './data-table.tsx';
import { Card } from './layout.tsx';
import { Loaded, MoreButton, Problem } from './states.tsx';

type ListProps<Row> = TableProps<Row> & {
  query: UseQueryResult<Row[]>;
  /** Which to show, and in what order. Default: all, as they came. */
  rows?(all: Row[]): Row[];
};

/** A table of a list that is being read. */
export function ListTable<Row>(props: ListProps<Row>): ReactNode {
  return <Loaded query={props.query}>{(all) => <DataTable {...props} rows={props.rows?.(all) ?? all} />}</Loaded>;
}

/** A table of a list without an end, which grows when more is asked for. */
export function PagedTable<Row>(
  props: TableProps<Row> & { query: UseInfiniteQueryResult<Row[]>; more?: string },
): ReactNode {
  return (
    <>
      <Loaded query={props.query}>{(all) => <DataTable {...props} rows={all} pageSize={all.length} />}</Loaded>
      <MoreButton query={props.query} label={props.more} />
    </>
  );
}

interface CardProps {
  title: string;
  about: string;
}

/** A card that is there only while its list has something in it. */
export function ListCard<Row>({
  title,
  about,
  query,
  columns,
}: CardProps & { query: UseQueryResult<Row[]>; columns: Column<Row>[] }): ReactNode {
  if (query.error) return <Problem error={query.error} retry={query.refetch} />;
  if (!query.data?.length) return null;
  return (
    <Card title={title} about={about}>
      <DataTable label={title} rows={query.data} empty={null} columns={columns} />
    </Card>
  );
}

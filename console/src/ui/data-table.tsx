import { Group, Pagination, Table, VisuallyHidden } from '@mantine/core';
import { type ReactNode, useState } from 'react';
import { count } from '../format.ts';
import { Aside } from './layout.tsx';

export interface Column<Row> {
  /** Empty for a column of buttons. */
  header: string;
  cell(row: Row): ReactNode;
  /** Aligned right, as figures are. */
  end?: boolean;
  /** On a phone a minor column is left out, and a wide one gets a line to itself. */
  phone?: 'minor' | 'wide';
  width?: number | string;
}

export interface TableProps<Row> {
  label: string;
  columns: Column<Row>[];
  /** Default: its id, or else its place. */
  rowKey?(row: Row): string;
  empty: ReactNode;
  /** It fits a phone as a table. */
  narrow?: boolean;
  pageSize?: number;
}

function marksOf<Row>({ header, end, phone }: Column<Row>): object {
  return { mod: { end: end || !header, minor: phone === 'minor', wide: phone === 'wide' || !header } };
}

export function DataTable<Row>(props: TableProps<Row> & { rows: Row[] }): ReactNode {
  const { label, rows, columns, rowKey, empty, narrow, pageSize = 25 } = props;
  const [wanted, setPage] = useState(1);
  if (rows.length === 0) return empty;
  const size = Math.min(pageSize, rows.length);
  const pages = Math.ceil(rows.length / size);
  const page = Math.min(wanted, pages);
  const first = (page - 1) * size;
  const shown = rows.slice(first, first + size);
  return (
    <>
      <div className="table" data-narrow={narrow}>
        <Table aria-label={label} verticalSpacing={8}>
          <Table.Thead>
            <Table.Tr>
              {columns.map((column) => (
                <Table.Th key={column.header} w={column.width} {...marksOf(column)}>
                  {column.header || <VisuallyHidden>Actions</VisuallyHidden>}
                </Table.Th>
              ))}
            </Table.Tr>
          </Table.Thead>
          <Table.Tbody>
            {shown.map((row, at) => (
              <Table.Tr key={rowKey?.(row) ?? (row as { id?: string }).id ?? first + at}>
                {columns.map((column) => (
                  <Table.Td key={column.header} data-label={column.header || undefined} {...marksOf(column)}>
                    {column.cell(row)}
                  </Table.Td>
                ))}
              </Table.Tr>
            ))}
          </Table.Tbody>
        </Table>
      </div>
      {pages > 1 && (
        <Group justify="space-between">
          <Aside>{`${count(first + 1)}–${count(first + shown.length)} of ${count(rows.length)}`}</Aside>
          <Pagination
            size="sm"
            total={pages}
            value={page}
            onChange={setPage}
            getControlProps={(control) => ({ 'aria-label': `${label}: ${control} page` })}
          />
        </Group>
      )}
    </>
  );
}

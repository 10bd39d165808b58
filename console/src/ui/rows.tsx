import { Button, Fieldset, Group, Pagination, Stack } from '@mantine/core';
import { type ReactNode, useRef, useState } from 'react';
import { words } from '../format.ts';

const PAGE_SIZE = 10;

interface Props<Row> {
  /** What one row is, such as "rule". */
  noun: string;
  value: Row[];
  onChange(rows: Row[]): void;
  blank: Row;
  children(row: Row, change: (fields: Partial<Row>) => void): ReactNode;
}

/** A list of like groups of fields in a form. A row keeps whatever its fields do not show. */
export function Rows<Row extends object>({ noun, value, onChange, blank, children }: Props<Row>): ReactNode {
  const [wanted, setPage] = useState(1);
  const add = useRef<HTMLButtonElement>(null);
  const pages = Math.max(1, Math.ceil(value.length / PAGE_SIZE));
  const page = Math.min(wanted, pages);
  const shown = [...value.entries()].slice((page - 1) * PAGE_SIZE, page * PAGE_SIZE);

  function append(): void {
    onChange([...value, blank]);
    setPage(Math.ceil((value.length + 1) / PAGE_SIZE));
    const list = add.current?.closest('.rows');
    setTimeout(() => list?.querySelector<HTMLElement>('fieldset:last-of-type :is(input, select, textarea)')?.focus());
  }

  function remove(at: number): void {
    onChange(value.toSpliced(at, 1));
    add.current?.focus();
  }

  return (
    <Stack gap="xs" className="rows">
      {shown.map(([at, row]) => (
        <Fieldset key={at} legend={`${words(noun)} ${at + 1}`} p="sm" miw={0}>
          <Stack gap="xs">
            {children(row, (fields) => onChange(value.with(at, { ...row, ...fields })))}
            <Button variant="default" size="compact-sm" fz="xs" ml="auto" onClick={() => remove(at)}>
              Remove {noun} {at + 1}
            </Button>
          </Stack>
        </Fieldset>
      ))}
      <Group justify="space-between">
        <Button ref={add} variant="default" size="xs" onClick={append}>
          Add a {noun}
        </Button>
        {pages > 1 && (
          <Pagination
            size="sm"
            total={pages}
            value={page}
            onChange={setPage}
            getControlProps={(control) => ({ 'aria-label': `${words(noun)}s: ${control} page` })}
          />
        )}
      </Group>
    </Stack>
  );
}

import { Button } from '@mantine/core';
import { useMutation } from '@tanstack/react-query';
import { Download } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import type { ExportPart } from '../../../../lambdas/admin/replies/audit.ts';
import { ApiError, api, type Query, saveFile } from '../../api/client.ts';
import { plural } from '../../format.ts';
import { Aside } from '../../ui/layout.tsx';
import { Problem } from '../../ui/states.tsx';

type Format = 'xlsx' | 'csv';
type Progress = (records: number) => void;

const TRIES = 4;

async function fetchPart(query: Query, tries = 1): Promise<ExportPart> {
  try {
    return await api('GET', '/audit', { query });
  } catch (error) {
    const mayPass = error instanceof ApiError && (error.status === 0 || error.status === 429 || error.status >= 500);
    if (!mayPass || !query.cursor || tries === TRIES) throw error;
    await new Promise((resume) => setTimeout(resume, 1000 * tries));
    return fetchPart(query, tries + 1);
  }
}

/** Each part is a blob of its own, which a browser may keep on disk. */
export async function exportSearch(filters: Query, format: Format, onProgress: Progress): Promise<void> {
  const blobs: Blob[] = [];
  let part: ExportPart | undefined;
  let records = 0;
  do {
    part = await fetchPart({ ...filters, format, parts: true, cursor: part?.next_cursor });
    blobs.push(new Blob([Uint8Array.from(atob(part.base64), (byte) => byte.charCodeAt(0))]));
    records += part.records;
    onProgress(records);
  } while (part.next_cursor);
  saveFile(part.name, new Blob(blobs));
}

/** Excel's format comes first, since a spreadsheet reads the user 00123 of a CSV file as a number. */
export function Downloads({ save }: { save(format: Format, onProgress: Progress): Promise<void> }): ReactNode {
  const [records, setRecords] = useState(0);
  const { mutate, isPending, variables, error } = useMutation({
    mutationFn: (format: Format) => save(format, setRecords).finally(() => setRecords(0)),
  });
  const button = (format: Format, label: string, variant?: string): ReactNode => (
    <Button
      variant={variant}
      leftSection={<Download size={16} />}
      loading={isPending && variables === format}
      disabled={isPending}
      onClick={() => mutate(format)}
    >
      {label}
    </Button>
  );
  return (
    <>
      <Aside>{records > 0 && `${plural(records, 'record')} so far`}</Aside>
      {button('xlsx', 'Download Excel')}
      {button('csv', 'Download CSV', 'default')}
      {error && <Problem error={error} />}
    </>
  );
}

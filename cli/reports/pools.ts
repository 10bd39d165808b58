import type { PoolEndpoint } from '../../lambdas/admin/replies/pools.ts';
import { type OutputFlags, printRows } from '../output.ts';

function probed({ load_age_seconds: age, stale }: PoolEndpoint): string | undefined {
  return age === null ? undefined : `${age} s ago${stale ? ', stale' : ''}`;
}

export function printEndpoints(rows: PoolEndpoint[], flags: OutputFlags): void {
  printRows(
    rows,
    [
      ['deployment', ({ provider, id }) => `${provider}/${id}`],
      'endpoint',
      'state',
      'running',
      'waiting',
      ['cache_pct', (row) => row.cache_use_pct],
      ['probed', probed],
      'calls',
      'leases',
      [
        'note',
        ({ chosen, problem }) => [chosen && `chosen: ${chosen}`, problem].filter(Boolean).join('; ') || undefined,
      ],
    ],
    flags,
  );
}

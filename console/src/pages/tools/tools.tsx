import { Anchor, Button, Code, Stack } from '@mantine/core';
import type { ReactNode } from 'react';
import type { BackendUse, ToolUse } from '../../../../lambdas/admin/replies/tool-use.ts';
import type { ToolList } from '../../../../lambdas/admin/replies/tools.ts';
import { useItem } from '../../api/queries.ts';
import { count, duration, NONE, plural, relative, usd } from '../../format.ts';
import { hrefOf } from '../../shell/location.ts';
import { DataTable } from '../../ui/data-table.tsx';
import { Dialog, RowButton } from '../../ui/dialog.tsx';
import { Card, Facts, Named, PageHeader } from '../../ui/layout.tsx';
import { Empty, Loaded, Problem } from '../../ui/states.tsx';
import { Status } from '../../ui/status.tsx';

type Backend = ToolList['targets' | 'agents'][number];

const UNUSED = {
  calls: 0,
  refused: 0,
  failed: 0,
  teams: 0,
  cost_usd: 0,
  mean_latency_ms: null,
  last_answer_at: null,
  last_failure_at: null,
  last_failure: null,
};

/** By the last request that reached it. The gateway sends none of its own. */
function Health({ use }: { use: Omit<BackendUse, 'kind' | 'id'> }): ReactNode {
  const { last_answer_at: answered, last_failure_at: failed } = use;
  if (failed && failed > (answered ?? '')) {
    return (
      <Named note={`Failed ${relative(failed)}. ${use.last_failure ?? ''}`}>
        <Status of="failing" />
      </Named>
    );
  }
  return (
    <Named note={answered ? `Answered ${relative(answered)}` : 'No request has reached it'}>
      <Status of={answered ? 'healthy' : 'untested'} />
    </Named>
  );
}

function rules(list: string[]): ReactNode {
  if (list.length === 0) return undefined;
  return (
    <Stack gap={4} align="flex-start">
      {[...new Set(list)].map((rule) => (
        <Code key={rule}>{rule}</Code>
      ))}
    </Stack>
  );
}

function Details({ backend, allow }: { backend: Backend; allow: string[] }): ReactNode {
  const facts = {
    Protocol: 'type' in backend ? backend.type : backend.protocol,
    Address: backend.url ?? ('runtime_arn' in backend && backend.runtime_arn),
    'Allowed when any holds': rules([...allow, ...backend.allow]) ?? 'No rule, so nobody may call it',
    'And all of these': rules(backend.require),
    Guardrail: 'guardrail' in backend && backend.guardrail,
    Credentials: backend.auth,
    'Headers added': backend.headers.join(', '),
    'Time limit': plural(backend.timeout_seconds, 'second'),
  };
  return (
    <Dialog title={backend.id}>
      <Facts of={facts} />
    </Dialog>
  );
}

interface BackendsProps {
  title: string;
  backends: Backend[];
  /** The rules that apply to all of them. */
  allow?: string[];
  /** Undefined until it has been read. */
  uses: BackendUse[] | undefined;
  empty: ReactNode;
}

function Backends({ title, backends, allow = [], uses, empty }: BackendsProps): ReactNode {
  const figure =
    (show: (use: Omit<BackendUse, 'kind' | 'id'>) => ReactNode) =>
    ({ id }: Backend): ReactNode =>
      uses ? show(uses.find((use) => use.id === id) ?? UNUSED) : NONE;
  return (
    <Card title={title}>
      <DataTable
        label={title}
        rows={backends}
        empty={empty}
        columns={[
          { header: 'Name', cell: ({ id, description }) => <Named note={description}>{id}</Named> },
          { header: 'Health', phone: 'wide', cell: figure((use) => <Health use={use} />) },
          { header: 'Calls', end: true, cell: figure(({ calls }) => count(calls)) },
          { header: 'Teams', end: true, phone: 'minor', cell: figure(({ teams }) => count(teams)) },
          { header: 'Refused', end: true, cell: figure(({ refused }) => count(refused)) },
          { header: 'Failures', end: true, cell: figure(({ failed }) => count(failed)) },
          { header: 'Mean time', end: true, phone: 'minor', cell: figure((use) => duration(use.mean_latency_ms)) },
          { header: 'Cost', end: true, cell: figure(({ cost_usd }) => usd(cost_usd)) },
          {
            header: '',
            cell: (backend) => (
              <RowButton label="View" of={backend.id} opens={<Details backend={backend} allow={allow} />} />
            ),
          },
        ]}
      />
    </Card>
  );
}

export function Tools(): ReactNode {
  const tools = useItem<ToolList>('/tools');
  const hasAny = Boolean(tools.data && tools.data.targets.length + tools.data.agents.length > 0);
  const use = useItem<ToolUse>('/audit/tools', undefined, { enabled: hasAny });
  const usesOf = (wanted: BackendUse['kind']): BackendUse[] | undefined =>
    use.data?.backends.filter(({ kind }) => kind === wanted);
  const actions = hasAny && (
    <>
      <Anchor href={hrefOf('audit', undefined, { kind: 'tool' })}>All calls</Anchor>
      <Button variant="default" aria-busy={use.isFetching} onClick={() => use.refetch({ cancelRefetch: false })}>
        {use.isFetching ? 'Reading…' : 'Read again'}
      </Button>
    </>
  );
  return (
    <>
      <PageHeader
        title="Tools and agents"
        about="The last 24 hours, from the audit log. They are added and changed in gatehouse.yaml."
        actions={actions}
      />
      {use.error && <Problem error={use.error} retry={use.refetch} />}
      <Loaded query={tools}>
        {({ targets, agents, allow }) => (
          <>
            <Backends
              title="MCP targets"
              backends={targets}
              allow={allow}
              uses={usesOf('mcp')}
              empty={
                <Empty title="No MCP targets">
                  List your servers under mcp.targets, and clients reach them all at /mcp.
                </Empty>
              }
            />
            <Backends
              title="Agents"
              backends={agents}
              uses={usesOf('agent')}
              empty={<Empty title="No agents">List one under agents, and callers reach it at /agents/NAME.</Empty>}
            />
          </>
        )}
      </Loaded>
    </>
  );
}

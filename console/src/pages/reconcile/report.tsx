import { Alert, Anchor, Button, Code, Stack } from '@mantine/core';
import { Download } from 'lucide-react';
import type { ReactNode } from 'react';
import { saveFile } from '../../api/client.ts';
import { count, date, day, usd, words } from '../../format.ts';
import { hrefOf } from '../../shell/location.ts';
import { DataTable } from '../../ui/data-table.tsx';
import { Card, Named, Stats } from '../../ui/layout.tsx';
import { Empty } from '../../ui/states.tsx';
import type { Comparison } from './compare.ts';

type Finding = Comparison['findings'][number];
type Line = Comparison['lines'][number];

function linkOf(finding: Finding, month: string): [label: string, href: string] | undefined {
  if (finding.kind === 'wrong_price') return ['Open its prices', hrefOf('prices', undefined, { q: finding.model })];
  if (finding.kind === 'in_doubt' && finding.next.length > 0)
    return ['Open the budget to release it', hrefOf('budgets', `${finding.team}-monthly`)];
  if (finding.kind !== 'unexplained') return undefined;
  return ['Open the month by day', hrefOf('chargeback', undefined, { month, group_by: 'team,model,day' })];
}

function Cause({ finding, month }: { finding: Finding; month: string }): ReactNode {
  const [label, href] = linkOf(finding, month) ?? [];
  return (
    <Stack gap={4} align="flex-start" style={{ overflowWrap: 'anywhere' }}>
      {finding.message}
      {finding.next.map((step) => (
        <Code key={step}>{step}</Code>
      ))}
      {href && <Anchor href={href}>{label}</Anchor>}
    </Stack>
  );
}

const gapOf = ({ billed_usd, gateway_usd }: Line): number => Number((billed_usd - gateway_usd).toFixed(6));

function Lines({ month, lines, csv }: Comparison): ReactNode {
  const save = (): void => saveFile(`reconcile-${month}.csv`, new Blob([csv()]));
  return (
    <Card
      title="Both sides"
      about="By day, team, model and token class, the largest difference first."
      actions={
        <Button variant="default" leftSection={<Download size={16} />} onClick={save}>
          Download CSV
        </Button>
      }
    >
      <DataTable
        label="Both sides"
        pageSize={10}
        rows={lines.toSorted((a, b) => Math.abs(gapOf(b)) - Math.abs(gapOf(a)))}
        rowKey={(line) => [line.day, line.team, line.model, line.class].join(' ')}
        empty={<Empty title="Neither side has any tokens" />}
        columns={[
          { header: 'Day', cell: (line) => day(line.day) },
          { header: 'Team or role', phone: 'wide', cell: ({ team }) => <Named note={null}>{team}</Named> },
          { header: 'Model', cell: (line) => <Named note={words(line.class)}>{line.model}</Named> },
          { header: 'Tokens billed', end: true, phone: 'minor', cell: (line) => count(Math.round(line.billed_tokens)) },
          { header: 'Recorded', end: true, phone: 'minor', cell: (line) => count(line.gateway_tokens) },
          { header: 'Billed', end: true, cell: (line) => usd(line.billed_usd) },
          { header: 'Charged', end: true, cell: (line) => usd(line.gateway_usd) },
          { header: 'Difference', end: true, cell: (line) => usd(gapOf(line)) },
        ]}
      />
    </Card>
  );
}

function Amounts({ label, rows }: { label: string; rows: { what: ReactNode; amount: number }[] }): ReactNode {
  return (
    <DataTable
      label={label}
      narrow
      rows={[...rows.entries()]}
      rowKey={([place]) => String(place)}
      empty={<Empty title="They agree">No cause comes to a cent.</Empty>}
      columns={[
        { header: label, cell: ([, { what }]) => what },
        { header: 'Amount', end: true, cell: ([, { amount }]) => usd(amount) },
      ]}
    />
  );
}

export function Report(report: Comparison): ReactNode {
  const { month, last_day, billed_usd, gateway_usd, findings, remainder, not_compared, notes } = report;
  const causes = [
    ...findings.map((finding) => ({ what: <Cause finding={finding} month={month} />, amount: finding.usd })),
    ...remainder.map((rest) => ({ what: rest.message, amount: rest.usd })),
  ];
  const others = Object.entries(not_compared).filter(([, amount]) => amount !== 0);
  return (
    <>
      {notes.map((note) => (
        <Alert key={note} color="yellow">
          {note}
        </Alert>
      ))}
      <Stats
        items={[
          { label: 'AWS billed', value: usd(billed_usd), note: `For tokens, ${day(month)} to ${date(last_day)}` },
          { label: 'The gateway charged', value: usd(gateway_usd) },
          { label: 'Difference', value: usd(Number((billed_usd - gateway_usd).toFixed(2))) },
        ]}
      />
      <Card
        title="Why they differ"
        about="Each amount is what that cause puts on the bill beyond the gateway's figure."
      >
        <Amounts label="Cause" rows={causes} />
      </Card>
      <Lines {...report} />
      {others.length > 0 && (
        <Card title="Not compared" about="Also on the bill for Bedrock.">
          <Amounts
            label="Charge"
            rows={others.map(([name, amount]) => ({ what: <Named note={null}>{name}</Named>, amount }))}
          />
        </Card>
      )}
    </>
  );
}

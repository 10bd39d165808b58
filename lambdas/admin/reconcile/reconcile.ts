import { monthOf } from '../../lambdas/admin/audit/period.ts';
import type { BillableLine } from '../../lambdas/admin/routes/billable.ts';
import { DAY_MS, dayOf } from '../../lambdas/core/base/time.ts';
import { resolveConfig } from '../../lambdas/core/config/resolve.ts';
import type { AdminClient } from '../admin-client.ts';
import { readLayers } from '../drift/running.ts';
import { advise } from './advice.ts';
import type { BillLine } from './bill.ts';
import { billedName, readBilled, total } from './billed.ts';
import { type Cell, cellsOf } from './cells.ts';
import { explain, type Finding } from './explain.ts';

/** Stands where a team would when the bill does not say who called. */
const EVERYONE = '(all teams)';

export interface Reconciliation {
  month: string;
  last_day: string;
  billed_usd: number;
  gateway_usd: number;
  findings: (Finding & ReturnType<typeof advise>)[];
  /** Bedrock's charges that are not for tokens, by usage type or kind of line. */
  not_compared: Record<string, number>;
  notes: string[];
  lines: Cell[];
}

async function readRecorded(api: AdminClient, fromMs: number, toMs: number): Promise<BillableLine[]> {
  const query = { from: new Date(fromMs).toISOString(), to: new Date(toMs).toISOString() };
  const { items, too_many } = await api.call<{ items: BillableLine[]; too_many: boolean }>('GET', '/audit/billable', {
    query,
  });
  if (!too_many) return items;
  const middle = Math.floor((fromMs + toMs) / 2);
  return [...(await readRecorded(api, fromMs, middle)), ...(await readRecorded(api, middle, toMs))];
}

function monthIn(bill: BillLine[], asked: string | undefined): string {
  const months = [
    ...new Set(bill.filter(({ type }) => /^usage$/i.test(type)).map(({ day }) => day.slice(0, 7))),
  ].sort();
  const month = asked ?? months[0];
  if (month === undefined || months.length === 0) throw new Error('The bill has no usage of Bedrock.');
  if (!months.includes(month))
    throw new Error(`The bill has no usage of Bedrock in ${month}, only in ${months.join(', ')}.`);
  if (!asked && months.length > 1) throw new Error(`The bill covers ${months.join(', ')}. Choose one with --month.`);
  return month;
}

/** A release frees all that a budget has in doubt, so none is offered where some of that came after the bill. */
async function releasableTeams(api: AdminClient, findings: Finding[]): Promise<string[]> {
  const doubts = findings.filter((finding) => finding.kind === 'in_doubt');
  if (doubts.length === 0) return [];
  const budgets = await api.list<{ id: string; in_doubt_usd?: number }>('/budgets');
  return doubts.flatMap(({ team, in_doubt_usd: covered }) => {
    const standing = budgets.find(({ id }) => id === `${team}-monthly`)?.in_doubt_usd ?? 0;
    return standing > 0 && standing < covered + 0.01 ? [team] : [];
  });
}

export async function reconcile(
  api: AdminClient,
  whole: BillLine[],
  asked: string | undefined,
  nowMs: number,
): Promise<Reconciliation> {
  const month = monthIn(whole, asked);
  const { from, to } = monthOf(month);
  const notes: string[] = [];
  let endMs = Date.parse(to);
  const isOpen = nowMs < endMs;
  const inMonth = whole.filter(({ day }) => day.startsWith(month));
  if (isOpen) {
    endMs = inMonth.reduce((latest, { day }) => Math.max(latest, Date.parse(day)), 0);
    if (endMs === Date.parse(from)) throw new Error(`The bill has no whole day of ${month} yet.`);
    notes.push(`${month} is not over, so the bill's last day is left out.`);
  }

  const { file, overrides } = await readLayers(api);
  const config = resolveConfig(file, overrides);
  const { billed, other } = readBilled(
    config,
    inMonth.filter(({ day }) => day < dayOf(endMs)),
  );
  const namesCallers = billed.some(({ principal }) => principal !== '');
  if (!namesCallers) {
    notes.push(
      'The bill names no callers, so teams are compared together, and calls that went round the gateway show as unexplained. Turn on IAM principal data in the export.',
    );
  }
  const outside = billed.filter(({ principal, team }) => principal !== '' && team === undefined);
  const inside = billed
    .filter(({ principal, team }) => principal === '' || team !== undefined)
    .map((line) => ({ ...line, team: line.team ?? (namesCallers ? '(no principal)' : EVERYONE) }));

  const lines = await readRecorded(api, Date.parse(from), endMs);
  const names = new Map(
    [...new Set(lines.map(({ model }) => model))].map((model) => [model, billedName(config, model)]),
  );
  const recorded = lines.map((line) => ({
    ...line,
    model: names.get(line.model) ?? line.model,
    team: namesCallers ? line.team : EVERYONE,
  }));

  const findings = explain(cellsOf(recorded, inside), recorded, outside);
  const situation = { config, inside, month, releasable: isOpen ? await releasableTeams(api, findings) : [] };
  return {
    month,
    last_day: dayOf(endMs - DAY_MS),
    billed_usd: total(billed, ({ netUsd }) => netUsd),
    gateway_usd: total(recorded, ({ cost_usd }) => cost_usd),
    findings: findings.map((finding) => ({ ...finding, ...advise(finding, situation) })),
    not_compared: Object.fromEntries([...other].sort()),
    notes,
    lines: cellsOf(recorded, [...inside, ...outside.map((line) => ({ ...line, team: line.principal }))]),
  };
}

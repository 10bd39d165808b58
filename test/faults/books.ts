import { expect } from 'vitest';
import { createLedgerItems } from '../../lambdas/core/ledger/items.ts';
import { createLedger } from '../../lambdas/core/ledger/ledger.ts';
import { createSpread } from '../../lambdas/core/ledger/spread.ts';
import { allBudgets, counterOf } from '../../lambdas/core/metering/budgets.ts';
import type { SimulatedRequest } from '../../local/simulator/index.ts';
import { billOf, holdsOf, ledgerItems, nano, read, sum } from '../metering/support.ts';
import type { TestGateway } from '../support/gateway.ts';
import { CANDIDATE, DEAR, failedByProvider, numberOf, TEAMS } from './workload.ts';

/** A request to the simulator, or to a priced tool or agent. */
export type Billed = Pick<SimulatedRequest, 'operation' | 'body'> &
  Partial<SimulatedRequest> & {
    feeNanoUsd?: number;
    /** The share of the list price that it costs. */
    discount?: number;
    /** The call that it was made for, where that has no correlation id. */
    callId?: string;
  };

/** What one request adds to the provider's bill, worked out without the gateway's arithmetic. */
function billFor(request: Billed) {
  const { operation, status, body, usage, model, feeNanoUsd = 0, discount = 1 } = request as any;
  if (failedByProvider.has(request as SimulatedRequest)) return { usd: 0, tokens: 0 };
  // A scan for PII costs $0.10 for a thousand units of a thousand characters.
  const units =
    operation === 'ApplyGuardrail' && status === 200 ? Math.ceil(body.content[0].text.text.length / 1000) : 0;
  const tokens = usage
    ? sum(['inputTokens', 'cacheReadTokens', 'cacheWrite5mTokens', 'outputTokens'].map((name) => usage[name]))
    : 0;
  return { usd: billOf(request) * (model === DEAR ? 2 : discount) + units * 100_000 + feeNanoUsd, tokens };
}

/** Spreads an org budget over shards, as if it had been busy. */
export async function spreadBudget({ platform: { store, clock, config } }: TestGateway, id: string) {
  const { key, limit } = counterOf(id, (await config.current()).budgets[id]!, 'org', clock.now());
  await createSpread(createLedgerItems(store), clock).widen(key, limit);
}

/** One row for each call, as the audit view has it: a real row wins over one that gave the call up. */
export function distinctRows(rows: any[]): any[] {
  const realLast = rows.toSorted((a, b) => Number(b.status === 'abandoned') - Number(a.status === 'abandoned'));
  return [...new Map(realLast.map((row) => [row.request_id, row])).values()];
}

const isShadow = (row: any) => row.model === 'candidate' || row.requested_model === 'candidate';

function pays(budget: any, row: any): boolean {
  if (budget.scope === 'team') return row.team === budget.team && !isShadow(row);
  if (budget.scope === 'user') return row.user_id !== null && !isShadow(row);
  return budget.scope === 'org' || isShadow(row);
}

const itemOf = ({ kind, api, provider, model }: any) =>
  kind === 'tool' && provider ? `${api === 'mcp' ? 'mcp' : 'agent'}:${provider}` : (model ?? '(none)');

/** An attempt that the gateway gave up waiting for was sent, though the provider may not have got to reading it. */
const MAY_BE_UNSEEN = /provider_timeout/;

/** By team and by model, to the nano-dollar: the teams' counters, the audit view, chargeback and `/usage`. */
async function checkReports(gw: TestGateway, rows: any[]) {
  const token = await gw.fetchToken(gw.profile.admin);
  const ledger = createLedger(gw.platform);
  const budgets = allBudgets(await gw.platform.config.current());
  const totals = (lines: any[], figure: (line: any) => number) =>
    Object.fromEntries(
      [...Map.groupBy(lines, ({ team, model }) => `${team} ${model}`)]
        .map(([key, same]) => [key, sum(same.map(figure))])
        .filter(([, total]) => total),
    );
  const cost = (line: any) => nano(Number(line.cost_usd));
  for (const [month, own] of Map.groupBy(rows, (row) => row.request_timestamp.slice(0, 7))) {
    const { items } = await read(gw, `/audit/chargeback?month=${month}`, { token });
    const { daily } = await read(gw, `/usage?month=${month}`, { token });
    const inView = own.flatMap((row) =>
      JSON.parse(row.charges ?? JSON.stringify([{ ...row, model: itemOf(row) }])).map((line: any) => ({
        ...line,
        team: isShadow(row) ? '(shadow)' : row.team,
      })),
    );
    expect(totals(items, cost), 'chargeback against the audit view').toEqual(totals(inView, cost));
    for (const figure of [cost, (line: any) => line.requests, (line: any) => line.total_tokens]) {
      expect(totals(daily, figure), '/usage against chargeback').toEqual(totals(items, figure));
    }
    for (const team of TEAMS) {
      const id = `${team}-monthly`;
      const { spent, inDoubt } = await ledger.balance(counterOf(id, budgets.get(id)!, team, Date.parse(month)));
      const lines = items.filter((line: any) => line.team === team);
      expect({ spent, inDoubt }, `${id} against chargeback`).toEqual({
        spent: sum(lines.map(cost)),
        inDoubt: sum(lines.map((line: any) => nano(line.in_doubt_usd))),
      });
    }
  }
}

/**
 * Checks a swept ledger against the provider's own record of what it served and against the audit rows.
 * `requests` are of the rows after the `earlier` ones. Gives the share of its limit that each budget was billed in each period.
 */
export async function checkBooks(gw: TestGateway, requests: Billed[], audited: any[], earlier = 0) {
  const rows = distinctRows(audited.slice(earlier));
  const byCall = new Map(rows.map((row) => [`${row.correlation_id}/${isShadow(row)}`, row]));
  const byId = new Map(rows.map((row) => [row.request_id, row]));
  const bills = requests.map((request) => ({
    ...billFor(request),
    request,
    row: request.callId ? byId.get(request.callId) : byCall.get(`c${numberOf(request)}/${request.model === CANDIDATE}`),
  }));
  const unaudited = bills
    .filter(({ row }) => !row)
    .map(({ request }) => `${request.operation} of ${JSON.stringify(request.body).slice(0, 200)}`);
  expect(unaudited, 'provider calls without an audit row').toEqual([]);
  expect(holdsOf(await ledgerItems(gw, 'budget#')), 'holds after the sweep').toEqual([]);

  const reached = new Set(bills.map(({ row }) => row));
  expect(
    rows.filter((row) => row.cost_usd > 0 && !reached.has(row) && !MAY_BE_UNSEEN.test(row.detail)),
    'calls that spent and were never sent',
  ).toEqual([]);
  await checkReports(gw, distinctRows(audited));

  const ledger = createLedger(gw.platform);
  const shares: number[] = [];
  for (const [id, budget] of Object.entries((await gw.platform.config.current()).budgets)) {
    const lengthMs = Number.parseInt(budget.period, 10) * 1000;
    const periodOf = (row: any) => Math.floor(Date.parse(row.request_timestamp) / lengthMs) * lengthMs;
    const subjectOf = (row: any) => (budget.scope === 'user' ? `${row.team}/${row.user_id}` : (budget.team ?? 'org'));
    const counterFor = (row: any) => `${subjectOf(row)} from ${new Date(periodOf(row)).toISOString()}`;
    const unit = budget.limit_tokens === undefined ? 'usd' : 'tokens';
    const limit = budget.limit_tokens ?? nano(budget.limit_usd!);
    const paid = bills.filter(({ row, request }) => pays(budget, row) && (!budget.models || request.model === DEAR));
    const billsIn = Map.groupBy(paid, ({ row }) => counterFor(row));

    for (const [counter, own] of Map.groupBy(
      rows.filter((row) => pays(budget, row)),
      counterFor,
    )) {
      const label = `${id} for ${counter}`;
      const { spent, held, inDoubt } = await ledger.balance(counterOf(id, budget, subjectOf(own[0]), periodOf(own[0])));
      expect(held, `${label}: held`).toBe(0);
      expect(spent + inDoubt, `${label}: the counter against the limit`).toBeLessThanOrEqual(limit);
      // Such a budget stops at its limit, and its parent, which is checked in full, pays the rest.
      if (budget.on_exhausted === 'parent_charged') continue;
      const billed = sum((billsIn.get(counter) ?? []).map((bill) => bill[unit]));
      expect(billed, `${label}: the bill against the limit`).toBeLessThanOrEqual(limit);
      expect(billed, `${label}: the bill against the counter`).toBeLessThanOrEqual(spent + inDoubt);
      shares.push(billed / limit);
      // A row has the cost of all its attempts, of which a budget for one model pays only some.
      if (budget.models) continue;
      const inRows = sum(own.map((row) => (unit === 'usd' ? nano(row.cost_usd) : row.total_tokens)));
      expect(spent, `${label}: the counter against the audit rows`).toBe(inRows);
    }
  }
  return shares;
}

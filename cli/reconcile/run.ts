import { defaultProvider } from '@aws-sdk/credential-provider-node';
import { toCsv } from '../../lambdas/admin/audit/csv.ts';
import { monthSchema } from '../../lambdas/admin/audit/period.ts';
import { BillError, type BillLine, reading } from '../../lambdas/admin/reconcile/bill.ts';
import { booksAt } from '../../lambdas/admin/reconcile/books.ts';
import { reconcile, remainderOf } from '../../lambdas/admin/reconcile/reconcile.ts';
import type { Reconciliation } from '../../lambdas/admin/replies/reconcile.ts';
import { plainUsd } from '../../lambdas/core/base/money.ts';
import { createQueryRunner } from '../../lambdas/core/infra/audit/athena.ts';
import { ATHENA_VARIABLES } from '../../lambdas/core/infra/audit/view.ts';
import { createAws } from '../../lambdas/core/infra/aws.ts';
import { readEnvironment } from '../../lambdas/core/infra/environment.ts';
import type { AdminRun } from '../admin-command.ts';
import { printJson, printLine, printWarning } from '../output.ts';
import { readAthenaBill, readBillFiles } from './sources.ts';

const ATHENA_TIMEOUT_MS = 600_000;

/** The gateway is given no access to the company's bill, so Athena is asked with the operator's own credentials. */
function fromAthena({ flags }: AdminRun, month: string | undefined): Promise<BillLine[]> {
  if (!month) throw new Error('With --athena, name the month with --month.');
  const table = String(flags.athena);
  const env = readEnvironment({
    ...process.env,
    AWS_REGION: String(flags.region),
    [ATHENA_VARIABLES.workgroup]: String(flags.workgroup),
    [ATHENA_VARIABLES.database]: table.split('.', 1)[0],
  });
  const warn = (_message: string, fields?: Record<string, unknown>): void => printWarning(String(fields?.reason));
  const log = { info: warn, warn, error: warn };
  const run = createQueryRunner({ env, aws: createAws(env, defaultProvider()), log }, ATHENA_TIMEOUT_MS);
  const withCause = (error: Error): never => {
    throw error.cause instanceof Error ? error.cause : error;
  };
  return reading(table, readAthenaBill(run, table, month).catch(withCause));
}

function print(report: Reconciliation): void {
  const { month, last_day, billed_usd, gateway_usd, findings, not_compared } = report;
  const difference = billed_usd - gateway_usd;
  printLine(
    `${month}-01 to ${last_day}: AWS billed ${plainUsd(billed_usd)} for tokens, and the gateway charged ${plainUsd(gateway_usd)}.`,
  );
  printLine(findings.length === 0 ? 'They agree.' : `The difference is ${plainUsd(difference)}:`);
  const entry = (usd: number, text: string): void => printLine(`${plainUsd(usd).padStart(12)}  ${text}`);
  for (const { usd, message, next } of findings) {
    entry(usd, message);
    for (const step of next) printLine(`${' '.repeat(16)}${step}`);
  }
  for (const { usd, message } of remainderOf(report)) entry(usd, message);
  const others = Object.entries(not_compared).filter(([, usd]) => usd !== 0);
  if (others.length > 0) printLine('Also on the bill for Bedrock, and not compared:');
  for (const [name, usd] of others) entry(usd, name);
}

export async function runReconcile(run: AdminRun): Promise<void> {
  const { api, args: paths, flags } = run;
  const month = flags.month as string | undefined;
  if (month !== undefined && !monthSchema.safeParse(month).success)
    throw new Error('--month must be a month, such as 2026-03.');
  if (paths.length > 0 === (flags.athena !== undefined))
    throw new Error("Name either the bill's files, or its table with --athena.");
  const books = booksAt((path, query) => api.call('GET', path, { query }));
  const report = await (paths.length > 0 ? readBillFiles(paths, month) : fromAthena(run, month))
    .then((bill) => reconcile(books, bill, month, Date.now()))
    .catch((error: unknown) => {
      if (error instanceof BillError)
        error.message = error.message.replace(/(?<=hoose the month)\.$/, ' with --month.');
      throw error;
    });
  if (flags.json) printJson(report);
  else if (flags.csv) process.stdout.write(toCsv(Object.keys(report.lines[0] ?? {}), report.lines));
  else print(report);
  for (const note of report.notes) printWarning(note);
  if (report.findings.length > 0) process.exitCode = 2;
}

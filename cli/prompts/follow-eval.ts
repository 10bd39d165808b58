import { setTimeout as sleep } from 'node:timers/promises';
import type { EvalReport } from '../../lambdas/admin/replies/prompts.ts';
import { growingPauses } from '../../lambdas/core/base/time.ts';
import { hallucinationProblem } from '../../lambdas/core/prompts/records.ts';
import { type AdminClient, AdminError, adminPath } from '../admin-client.ts';
import { printable, printLine, printRows } from '../output.ts';

/** 1 is any other failure, such as a file that is not valid. */
const EXIT = { passed: 0, missed: 2, unfinished: 3 } as const;

const MAX_FAILED_POLLS = 5;
const MAX_PRINTED_FAILURES = 20;

const percent = (share: number): string => `${Math.floor(share * 1000 + 1e-9) / 10}%`;

/** Starts or resumes the eval and waits for it, with its progress on standard error. */
export async function followEval(
  client: AdminClient,
  id: string,
  version: string,
  {
    again = false,
    dryRun,
    timeout,
    isQuiet,
  }: { again?: boolean; dryRun?: boolean; timeout: number; isQuiet?: boolean },
): Promise<EvalReport> {
  const giveUpAtMs = Date.now() + timeout * 1000;
  let report = await client.call<EvalReport>('POST', adminPath`/prompts/${id}/versions/${version}/eval`, {
    body: { again, dry_run: dryRun },
  });
  // By its number, since "latest" may come to mean another version.
  const path = adminPath`/prompts/${id}/versions/${String(report.version)}/eval` + (dryRun ? '?dry_run=true' : '');
  let [shown, failedPolls] = [-1, 0];
  const pauses = growingPauses({ firstMs: 100, longestMs: 2000 });
  for (;;) {
    const { done, total } = report.progress;
    if (done !== shown && !isQuiet)
      process.stderr.write(`${printable(id)}:${report.version}  ${done} of ${total} cases run\n`);
    shown = done;
    if (report.eval?.status !== 'running' || Date.now() >= giveUpAtMs) return report;
    await sleep(pauses.next().value);
    try {
      report = await client.call<EvalReport>('GET', path);
      failedPolls = 0;
    } catch (error) {
      if ((error instanceof AdminError && error.status < 500) || ++failedPolls >= MAX_FAILED_POLLS) throw error;
    }
  }
}

export function exitCodeOf(report: EvalReport): number {
  if (report.eval?.status === 'passed') return EXIT.passed;
  return report.eval?.status === 'failed' ? EXIT.missed : EXIT.unfinished;
}

function verdictOf(report: EvalReport): string {
  const { prompt_id, version, status, threshold, eval_score, eval: run } = report;
  const ref = `${prompt_id}:${version}`;
  const isDry = run?.run_id === report.dry_run?.run_id;
  const command = `gatehouse prompts eval ${ref}${isDry ? ' --dry-run' : ''}`;
  if (run?.status === 'running') {
    return `${ref} is still being evaluated. To wait for it: ${command}`;
  }
  if (run?.status === 'interrupted') {
    return `${ref} was interrupted (${run.reason}). To resume: ${command}`;
  }
  const score = `${percent(eval_score ?? 0)} against a threshold of ${percent(threshold)}`;
  const problem = hallucinationProblem(report);
  if (isDry) return `${ref} ${run?.status} its dry run: ${problem ?? score}. Nothing has changed.`;
  if (problem) return `${ref} failed: ${problem}. It is not served as approved.`;
  if (run?.status !== 'passed') return `${ref} failed with ${score}. It is not served as approved.`;
  if (status === 'approved') return `${ref} passed with ${score}, and is the approved version.`;
  const who =
    status === 'awaiting_approval'
      ? 'It is high-risk, so an admin other than its author has to run'
      : 'Another version is being served. To serve this one';
  return `${ref} passed with ${score}. ${who}: gatehouse prompts promote ${ref}`;
}

export function printEval(report: EvalReport): void {
  if (exitCodeOf(report) !== EXIT.unfinished) {
    printRows(
      report.scores,
      [
        'model',
        ['passed', ({ passed, cases }) => `${passed}/${cases}`],
        ...(report.scores.some((score) => 'hallucination_rate' in score) ? (['hallucination_rate'] as const) : []),
        'p95_latency_ms',
        'cost_usd',
      ],
      {},
    );
  }
  for (const failure of report.failures.slice(0, MAX_PRINTED_FAILURES)) {
    printLine(`FAIL ${failure.case} on ${failure.model}: ${failure.reason}`);
  }
  if (report.failures.length > MAX_PRINTED_FAILURES) printLine('More failures are listed with --json.');
  printLine(verdictOf(report));
}

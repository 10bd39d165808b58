import type { CaseResult } from '../../core/prompts/eval-results.ts';
import { isStalled } from '../../core/prompts/eval-runs.ts';
import {
  type EvalRun,
  type PromptHead,
  type PromptVersion,
  type RunKind,
  statusOf,
} from '../../core/prompts/records.ts';
import type { EvalReport, Prompt, Run, Version } from '../replies/prompts.ts';

const MAX_LISTED_FAILURES = 200;

function presentRun(run: EvalRun, nowMs: number): Run {
  const { run_id, status, reason, started_by, started_at, finished_at } = run;
  const stalled = isStalled(run, nowMs) && {
    status: 'interrupted' as const,
    reason: 'The job stopped before it had finished.',
  };
  return { run_id, status, reason, started_by, started_at, finished_at, ...stalled };
}

export function presentVersion(head: PromptHead, version: PromptVersion, nowMs: number): Version {
  return {
    ...version,
    status: statusOf(head, version),
    eval: version.eval ? presentRun(version.eval, nowMs) : null,
    dry_run: version.dry_run ? presentRun(version.dry_run, nowMs) : null,
    eval_score: version.eval_score ?? null,
    scores: version.scores ?? [],
    approved_at: version.approved_at ?? null,
    approved_by: version.approved_by ?? null,
  };
}

export function presentEval(
  head: PromptHead,
  version: PromptVersion,
  kind: RunKind,
  results: CaseResult[],
  nowMs: number,
): EvalReport {
  const shown = presentVersion(head, version, nowMs);
  const { eval_score = null, scores = [] } = version.dry_run ?? {};
  return {
    ...shown,
    ...(kind === 'dry_run' && { eval: shown.dry_run, eval_score, scores }),
    progress: { done: results.length, total: version.cases * version.model_affinity.length },
    failures: results.filter(({ passed, grounded }) => !passed || grounded === false).slice(0, MAX_LISTED_FAILURES),
  };
}

export function presentPrompt(
  head: PromptHead,
  { latest, approved }: { latest?: PromptVersion; approved?: PromptVersion },
  nowMs: number,
): Prompt {
  return {
    id: head.id,
    team: head.team,
    approved_version: approved?.version ?? null,
    approved_versions: head.approved,
    latest_version: latest?.version ?? null,
    approved: approved ? presentVersion(head, approved, nowMs) : null,
    latest: latest ? presentVersion(head, latest, nowMs) : null,
  };
}

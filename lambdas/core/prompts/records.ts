export interface ModelScore {
  model: string;
  passed: number;
  cases: number;
  pass_rate: number;
  /** The share of replies that their case's source does not bear out. */
  hallucination_rate?: number;
  p95_latency_ms: number;
  /** The judge's calls included. */
  cost_usd: number;
}

/** A version's latest eval. `interrupted` has no verdict yet, and can be resumed. */
export interface EvalRun {
  run_id: string;
  status: 'running' | 'interrupted' | 'passed' | 'failed';
  started_by: string;
  started_at: string;
  finished_at?: string;
  /** Why it was interrupted. */
  reason?: string;
  /** Whether a job has taken it up, and when it last gave a sign of life. */
  claimed?: boolean;
  alive_at_ms: number;
  /** New with every write, so that two jobs cannot both hold the run. */
  change_id: string;
}

export type Scored = Pick<PromptVersion, 'eval_score' | 'scores'>;

/** Where a version keeps a run. */
export type RunKind = 'eval' | 'dry_run';

/** What DynamoDB holds of a version. Only its evals and its approval ever change. */
export interface PromptVersion {
  prompt_id: string;
  version: number;
  team: string;
  description?: string;
  author: string;
  created_at: string;
  /** SHA-256 of the body in S3, which is also the object's name. */
  digest: string;
  variables: string[];
  model_affinity: string[];
  high_risk: boolean;
  threshold: number;
  max_hallucination_rate?: number;
  cases: number;
  eval?: EvalRun;
  /** The lowest pass rate among the models, in the last eval that finished. */
  eval_score?: number;
  scores?: ModelScore[];
  /** The latest eval that was to change nothing. No status, route or approval rests on it. */
  dry_run?: EvalRun & Scored;
  approved_at?: string;
  approved_by?: string;
}

/** What a call reads: whose prompt this is, and which version its plain id stands for. */
export interface PromptHead {
  id: string;
  team: string;
  /** Set when an earlier team of that name had been deleted: the time of that. */
  team_since?: string;
  /** The versions that stand approved, in the order of their promotion. The last is served. */
  approved: number[];
  /** New with every change of an approval or a score. */
  revision: string;
}

/** Why a version's scores miss its limit on hallucination, if they do. A model with no reply to check has shown nothing. */
export function hallucinationProblem({
  max_hallucination_rate: limit,
  scores = [],
}: Pick<PromptVersion, 'max_hallucination_rate' | 'scores'>): string | undefined {
  if (limit === undefined) return undefined;
  const worst = scores.find(({ hallucination_rate = 1 }) => hallucination_rate > limit);
  if (!worst) return undefined;
  const rate = worst.hallucination_rate === undefined ? 'unknown' : Number(worst.hallucination_rate.toFixed(3));
  return `the hallucination rate of ${worst.model} is ${rate}, and the limit is ${limit}`;
}

export function reachesThreshold(version: PromptVersion): boolean {
  const { eval_score, threshold } = version;
  return eval_score !== undefined && eval_score >= threshold && !hallucinationProblem(version);
}

export type VersionStatus =
  'draft' | 'failed' | 'awaiting_approval' | 'passed' | 'approved' | 'superseded' | 'rolled_back';

export function statusOf(head: PromptHead, version: PromptVersion): VersionStatus {
  if (head.approved.includes(version.version)) {
    return head.approved.at(-1) === version.version ? 'approved' : 'superseded';
  }
  if (version.eval_score === undefined) return 'draft';
  if (!reachesThreshold(version)) return 'failed';
  if (version.approved_at !== undefined) return 'rolled_back';
  return version.high_risk ? 'awaiting_approval' : 'passed';
}

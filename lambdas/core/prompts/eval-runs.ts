import { randomUUID } from 'node:crypto';
import { GatewayError } from '../base/errors.ts';
import { isoTime } from '../base/time.ts';
import type { Platform } from '../infra/platform.ts';
import type { Condition, PromptStore } from './prompt-store.ts';
import type { EvalRun, PromptVersion, RunKind, Scored } from './records.ts';

/** A job gives a sign of life before every call and wait, none of which lasts this long. */
const SILENCE_MS = 180_000;

export type EvalJob = { prompt_id: string; version: number; run_id: string; kind?: RunKind };

/** Its job was killed, or never started. */
export function isStalled(run: EvalRun, nowMs: number): boolean {
  return run.status === 'running' && nowMs - run.alive_at_ms > SILENCE_MS;
}

/** Holds while nobody else has written the version's eval. */
function evalIsStill(kind: RunKind, run: EvalRun | undefined): Condition {
  if (!run) return { expression: `attribute_exists(pk) AND attribute_not_exists(#${kind})` };
  return { expression: `#${kind}.change_id = :seen`, values: { ':seen': run.change_id } };
}

/** Writes the eval's next state, unless someone else has written one since `version` was read. */
export function changeEval(
  store: PromptStore,
  version: PromptVersion,
  kind: RunKind,
  run: Omit<EvalRun, 'change_id'>,
  scored?: Scored,
): Promise<PromptVersion | undefined> {
  const change_id = randomUUID();
  const { expression, values } = evalIsStill(kind, version[kind]);
  // The second clause lets the SDK send the write twice.
  const condition = {
    expression: `(${expression}) OR #${kind}.change_id = :made`,
    values: { ...values, ':made': change_id },
  };
  const next = { ...run, change_id };
  const fields = kind === 'eval' ? { ...scored, eval: next } : { dry_run: { ...next, ...scored } };
  return store.updateVersion(version, fields, condition);
}

/** Starts an eval, or resumes one that stopped. One that is running, or has passed, is left as it is unless `again`. */
export async function startEval(
  { clock, jobs }: Platform,
  store: PromptStore,
  version: PromptVersion,
  { by, again, kind }: { by: string; again: boolean; kind: RunKind },
): Promise<PromptVersion> {
  const { prompt_id, [kind]: last } = version;
  const nowMs = clock.now();
  if (version.cases === 0) {
    throw new GatewayError('conflict', `${prompt_id}:${version.version} has no cases. Push it with evals.cases.`);
  }
  if (last?.status === 'running' && !isStalled(last, nowMs)) return version;
  if (last?.status === 'passed' && kind === 'eval' && !again) return version;

  const resumes = last !== undefined && last.finished_at === undefined && !again;
  const { run_id, started_at } = resumes ? last : { run_id: randomUUID(), started_at: isoTime(nowMs) };
  const run = { run_id, started_at, started_by: by, alive_at_ms: nowMs };
  const started = await changeEval(store, version, kind, { ...run, status: 'running' });
  if (!started) return (await store.version(prompt_id, version.version)) ?? version;
  try {
    await jobs.submit('eval', { prompt_id, version: version.version, run_id, kind } satisfies EvalJob, {
      sensitive: false,
    });
  } catch (error) {
    await changeEval(store, started, kind, { ...run, status: 'interrupted', reason: 'The job could not be started.' });
    throw error;
  }
  return started;
}

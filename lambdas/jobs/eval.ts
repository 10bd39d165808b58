import { GatewayError } from '../core/base/errors.ts';
import { inParallel } from '../core/base/in-parallel.ts';
import { isoTime } from '../core/base/time.ts';
import type { Job } from '../core/contracts/ports.ts';
import { ProviderError } from '../core/contracts/provider-error.ts';
import type { Platform } from '../core/infra/platform.ts';
import { readResults, scoreModel, writeResult } from '../core/prompts/eval-results.ts';
import { changeEval, type EvalJob, isStalled } from '../core/prompts/eval-runs.ts';
import { createPromptStore } from '../core/prompts/prompt-store.ts';
import { type EvalRun, type PromptVersion, reachesThreshold, type Scored } from '../core/prompts/records.ts';
import { createRegistry } from '../core/prompts/registry.ts';
import type { BackgroundCalls } from '../core/wiring/background-calls.ts';
import { runCase } from './eval-case.ts';

/** After this long a job hands the rest to a new one, well before its function times out. */
const SHIFT_MS = 300_000;
const SIGN_OF_LIFE_MS = 15_000;
const PARALLEL_CASES = 3;

/** The job has to stop, and nothing is wrong. */
class ShiftOver extends Error {}

function reasonOf(error: unknown): string {
  if (!(error instanceof GatewayError)) return 'The job failed. Its log has the cause.';
  // A provider's wording can quote the prompt.
  return error instanceof ProviderError
    ? `${error.code}: the model's provider failed.`
    : `${error.code}: ${error.message}`;
}

/** Runs the cases that have no result yet, so it can stop at any point and be started again. */
export function createEvalJob(platform: Platform, calls: BackgroundCalls): Job {
  const { clock } = platform;

  const store = createPromptStore(platform);
  const registry = createRegistry(platform, store);

  async function work(job: EvalJob, claimed: PromptVersion, run: EvalRun): Promise<void> {
    const { kind = 'eval' } = job;
    const shiftEndsMs = clock.now() + SHIFT_MS;
    let signedAtMs = clock.now();
    /** The version as this job last wrote it. Undefined once another has taken the run over. */
    let held: Promise<PromptVersion | undefined> = Promise.resolve(claimed);
    const write = (change: Partial<EvalRun>, scored?: Scored): typeof held => {
      const before = held;
      const after = before.then(
        (version) =>
          version && changeEval(store, version, kind, { ...run, alive_at_ms: clock.now(), ...change }, scored),
      );
      held = after.catch(() => before);
      return after;
    };

    async function checkIn(): Promise<void> {
      if (clock.now() - signedAtMs < SIGN_OF_LIFE_MS) return;
      signedAtMs = clock.now();
      if (!(await write({}))) throw new ShiftOver();
    }

    try {
      const definition = await store.readBody(claimed);
      const context = { calls, definition, ref: `${job.prompt_id}:${job.version}`, run, checkIn };
      const done = new Set((await readResults(platform, run.run_id)).map((one) => `${one.case_index} ${one.model}`));
      const pending = definition.evals.cases
        .flatMap((evalCase, index) => definition.model_affinity.map((model) => ({ model, evalCase, index })))
        .filter(({ model, index }) => !done.has(`${index} ${model}`));
      await inParallel(pending, PARALLEL_CASES, async ({ model, evalCase, index }) => {
        if (clock.now() > shiftEndsMs) throw new ShiftOver();
        await writeResult(platform, run.run_id, await runCase(context, model, evalCase, index));
        return true;
      });

      const results = await readResults(platform, run.run_id);
      const scores = definition.model_affinity.map((model) => scoreModel(model, results));
      const scored = { scores, eval_score: Math.min(...scores.map(({ pass_rate }) => pass_rate)) };
      const version = await write({}, scored);
      if (!version) return;
      // Before the run is marked as over, so that whoever sees it over sees its effect too.
      if (kind === 'eval') await registry.applyVerdict(version);
      const status = reachesThreshold({ ...version, ...scored }) ? 'passed' : 'failed';
      await write({ status, claimed: false, finished_at: isoTime(clock.now()) }, scored);
    } catch (error) {
      if (error instanceof ShiftOver) {
        if (await write({ claimed: false })) await platform.jobs.submit('eval', job, { sensitive: false });
        return;
      }
      await write({ status: 'interrupted', claimed: false, reason: reasonOf(error) });
      if (!(error instanceof GatewayError)) throw error;
    }
  }

  return async (payload) => {
    const job = payload as EvalJob;
    const version = await store.version(job.prompt_id, job.version);
    const { kind = 'eval' } = job;
    const run = version?.[kind];
    if (!version || run?.run_id !== job.run_id || run.finished_at !== undefined) return;
    // Lambda may deliver an event twice.
    if (run.claimed && !isStalled(run, clock.now())) return;
    const mine = { ...run, status: 'running' as const, reason: undefined, claimed: true, alive_at_ms: clock.now() };
    const claimed = await changeEval(store, version, kind, mine);
    if (claimed) await work(job, claimed, mine);
  };
}

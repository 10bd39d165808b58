import * as z from 'zod';
import type { JsonObject } from '../../base/json.ts';
import { lazy } from '../../base/lazy.ts';
import { errorFields } from '../../base/log.ts';
import { formatPath } from '../../base/problem.ts';
import type { Hook, HookPhase } from '../../contracts/config/hook.ts';
import { TransportError } from '../http/outbound.ts';
import type { Platform } from '../platform.ts';
import { createHttpsProtocol } from './https.ts';
import { type Body, Denial, HookError, type Occasion, type Refusal, type Step } from './protocol.ts';
import { Replay } from './replay.ts';

export interface HookRun extends Occasion {
  /** Those of another phase are passed over. */
  hooks: readonly Hook[];
  /** Their changes to headers are not made. */
  isWatching?: boolean;
  /** Makes the next payload from what a processor sent. If it throws, that processor has failed. */
  mutate(sent: JsonObject, current: JsonObject): JsonObject;
}

export interface StreamRun extends HookRun {
  /** Each is a payload of its own. */
  pieces: AsyncIterable<JsonObject>;
  /** For a processor that needs the stream whole. */
  join(pieces: JsonObject[]): JsonObject;
  /** Is told how it ended, and must throw unless it passed. */
  settle(outcome: HookOutcome): Promise<void>;
}

/** The names of the processors that changed the payload, and of those that failed open. */
interface Trail {
  mutatedBy: string[];
  failedOpen: string[];
}

type Stop = { action: 'deny'; hook: string; refusal: Refusal } | { action: 'fail'; hook: string };

export type HookOutcome = Trail & ({ action: 'pass' } | Stop);

/** Both call the processors in order, each with what the last one left, until one denies or fails closed. */
export interface Hooks {
  /** Never throws. */
  run(run: HookRun, payload: JsonObject): Promise<HookOutcome & { payload: JsonObject }>;
  /** Resolves once they have had their say on the headers. */
  stream(run: StreamRun): Promise<AsyncIterable<JsonObject>>;
}

export function runsIn(hook: Hook, phase: HookPhase): boolean {
  return hook.phase === phase || hook.phase === 'both';
}

function failureFields(error: unknown): JsonObject {
  if (error instanceof HookError || error instanceof TransportError) return { reason: error.message };
  if (error instanceof z.ZodError) {
    return { reason: `Its answer is not valid at ${formatPath(error.issues[0]?.path ?? [])}.` };
  }
  return errorFields(error);
}

export function createHooks(platform: Platform): Hooks {
  const { log, metrics } = platform;
  const https = createHttpsProtocol(platform);
  const extProc = lazy(async () => (await import('./ext-proc/ext-proc.ts')).createExtProc(platform));

  async function* stepsOf(hook: Hook, occasion: Occasion, body: Body): AsyncGenerator<Step> {
    yield* hook.type === 'ext_proc' ? (await extProc())(hook, occasion, body) : https(hook, occasion, body);
  }

  /** Yields what is to go on, a few pieces at a time, and first no pieces, when the headers are settled. */
  async function* through(
    hook: Hook,
    run: HookRun & Pick<StreamRun, 'join'>,
    given: AsyncIterable<JsonObject> | [JsonObject],
    trail: Trail,
  ): AsyncGenerator<JsonObject[], Stop | undefined> {
    const { call, phase, target, mutate } = run;
    const source = new Replay(given);
    let isReplaced = false;
    const whole = lazy(async () => run.join(await Array.fromAsync(source.read(() => false))));
    const pieces = Array.isArray(given) ? undefined : source.read(() => isReplaced);
    try {
      for await (const step of stepsOf(hook, run, { whole, pieces })) {
        if ('headers' in step) {
          if (!run.isWatching) call.headerEdits.add(phase, step.headers, target);
          yield [];
          continue;
        }
        const next =
          'fields' in step ? [mutate(step.fields, await whole())] : step.pieces.map((one) => mutate(one, {}));
        if ('fields' in step || step.isChanged) trail.mutatedBy.push(hook.name);
        isReplaced = true;
        yield next;
      }
    } catch (error) {
      if (source.failure) throw source.failure.error;
      if (error instanceof Denial) return { action: 'deny', hook: hook.name, refusal: error.refusal };
      log.error('A processor failed', { request_id: call.id, processor: hook.name, phase, ...failureFields(error) });
      // Once some of its own stream has gone out, nobody can tell where in the original to go on from.
      if (!hook.fail_open || isReplaced) return { action: 'fail', hook: hook.name };
      metrics.count('FailedOpen');
      trail.failedOpen.push(hook.name);
      yield [];
    }
    if (!isReplaced) for await (const piece of source.read(() => true)) yield [piece];
    return undefined;
  }

  const hooksOf = ({ hooks, phase }: HookRun): Hook[] => hooks.filter((hook) => runsIn(hook, phase));

  return {
    async run(run, payload) {
      const trail: Trail = { mutatedBy: [], failedOpen: [] };
      let current = payload;
      for (const hook of hooksOf(run)) {
        const turn = through(hook, { ...run, join: () => current }, [current], trail);
        let next = await turn.next();
        for (; !next.done; next = await turn.next()) current = next.value[0] ?? current;
        if (next.value) return { ...trail, ...next.value, payload: current };
      }
      return { ...trail, action: 'pass', payload: current };
    },

    async stream(run) {
      const trail: Trail = { mutatedBy: [], failedOpen: [] };
      async function* stage(hook: Hook, given: AsyncIterable<JsonObject>): AsyncGenerator<JsonObject[]> {
        const stop = yield* through(hook, run, given, trail);
        if (stop) await run.settle({ ...trail, ...stop });
      }
      async function* flat(batches: AsyncIterable<JsonObject[]>): AsyncGenerator<JsonObject> {
        for await (const batch of batches) yield* batch;
      }
      let { pieces } = run;
      for (const hook of hooksOf(run)) {
        const batches = stage(hook, pieces);
        await batches.next();
        pieces = flat(batches);
      }
      return (async function* () {
        yield* pieces;
        await run.settle({ ...trail, action: 'pass' });
      })();
    },
  };
}

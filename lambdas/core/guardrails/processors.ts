import type { JsonObject } from '../base/json.ts';
import { kindOfApi } from '../contracts/call.ts';
import type { HookPhase } from '../contracts/config/hook.ts';
import type { Payload, Source } from '../contracts/lens.ts';
import { type HookOutcome, type HookRun, runsIn } from '../infra/hooks/hooks.ts';
import type { NamedProfile } from './scan/verdict.ts';
import type { Screening } from './screening.ts';

export function hasProcessors(profile: NamedProfile, phase: HookPhase): boolean {
  return profile.processors.some((hook) => runsIn(hook, phase));
}

const phaseOf = (source: Source): HookPhase => (source === 'input' ? 'request' : 'response');

function runOf<Content>(
  { call }: Screening,
  profile: NamedProfile,
  source: Source,
  content: Content,
  payload: Payload<Content>,
): Omit<HookRun, 'mutate'> {
  const { id, api, caller, useCase } = call;
  return {
    hooks: profile.processors,
    call,
    phase: phaseOf(source),
    thread: payload.isAside ? undefined : `guardrail:${profile.name}`,
    isWatching: profile.mode !== 'enforce' || payload.isAside,
    context: {
      ...payload.context?.(content),
      kind: kindOfApi(api),
      request_id: id,
      api,
      caller: { team: caller.team, client: caller.clientId, user: caller.userId, use_case: useCase },
    },
  };
}

/** Records the outcome, and says whether its changes are to be made. In `enforce`, it throws unless that passed. */
async function settle(
  screening: Screening,
  profile: NamedProfile,
  source: Source,
  outcome: HookOutcome,
): Promise<boolean> {
  if (outcome.failedOpen.length > 0) screening.fail(profile, 'a processor failed', true);
  if (outcome.action === 'fail') screening.fail(profile, `its processor "${outcome.hook}" failed`, false);
  if (outcome.action === 'deny') {
    await screening.judge(profile, source, [{ policy: `processor:${outcome.hook}`, action: 'block' }], outcome.refusal);
  }
  if (outcome.action !== 'pass') return false;
  const changes = outcome.mutatedBy.map((name) => ({ policy: `processor:${name}`, action: 'mask' as const }));
  await screening.judge(profile, source, changes);
  const isChanged = profile.mode === 'enforce' && changes.length > 0;
  if (isChanged && source === 'output') screening.rewroteReply = true;
  return isChanged;
}

/** Gives the same object back unless a processor of an enforcing profile changed it. */
export async function runProcessors<Content>(
  screening: Screening,
  profiles: NamedProfile[],
  source: Source,
  content: Content,
  payload: Payload<Content>,
): Promise<Content> {
  let current = content;
  for (const profile of profiles.filter((candidate) => hasProcessors(candidate, phaseOf(source)))) {
    let mutated = current;
    const mutate = (sent: JsonObject): JsonObject => {
      mutated = payload.with(mutated, sent);
      return payload.of(mutated);
    };
    const run = { ...runOf(screening, profile, source, content, payload), mutate };
    const outcome = await screening.scanners.hooks.run(run, payload.of(current));
    if (await settle(screening, profile, source, outcome)) current = mutated;
  }
  return current;
}

/** How a stream is cut into pieces that each read like a whole reply. */
export interface PieceForm<Piece> {
  payload: Payload<Piece>;
  empty: Piece;
  join(pieces: Piece[]): Piece;
}

/** For enforcing profiles. It resolves when the reply's headers are settled, and both steps throw to block. */
export async function streamThroughProcessors<Piece>(
  screening: Screening,
  profiles: NamedProfile[],
  sent: AsyncIterable<Piece>,
  { payload, empty, join }: PieceForm<Piece>,
): Promise<AsyncIterable<Piece>> {
  // What is passed on is known by its payload, and so need not be valid as a processor's answer has to be.
  const known = new WeakMap<JsonObject, Piece>();
  const show = (piece: Piece): JsonObject => {
    const shown = payload.of(piece);
    known.set(shown, piece);
    return shown;
  };
  const pieceOf = (shown: JsonObject): Piece => known.get(shown) ?? empty;
  let pieces = mapped(sent, show);
  for (const profile of profiles.filter((candidate) => hasProcessors(candidate, 'response'))) {
    pieces = await screening.scanners.hooks.stream({
      ...runOf(screening, profile, 'output', empty, payload),
      pieces,
      join: (all) => show(join(all.map(pieceOf))),
      mutate: (fields, current) => show(payload.with(pieceOf(current), fields)),
      async settle(outcome) {
        if (await settle(screening, profile, 'output', outcome)) screening.call.adjustments.add('output', 'mutated');
      },
    });
  }
  return mapped(pieces, pieceOf);
}

async function* mapped<From, To>(items: AsyncIterable<From>, change: (item: From) => To): AsyncIterable<To> {
  for await (const item of items) yield change(item);
}

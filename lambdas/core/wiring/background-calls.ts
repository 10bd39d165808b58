import type { GatewayError } from '../base/errors.ts';
import type { AuditRecord } from '../contracts/audit-record.ts';
import type { CallApi, Purpose, RequestHeaders } from '../contracts/call.ts';
import type { Caller } from '../contracts/caller.ts';
import type { Identity } from '../contracts/identity.ts';
import type { Source } from '../contracts/lens.ts';
import type { Note } from '../contracts/note.ts';
import type { ModelReply } from '../contracts/reply.ts';
import type { ModelRequest } from '../contracts/request.ts';
import type { DeferredScan } from '../guardrails/deferred-scan.ts';
import { identify } from '../identity/authenticator.ts';
import type { Platform } from '../infra/platform.ts';
import { generateOperation } from '../operations/generate.ts';
import { requestedModel } from '../operations/model/plan.ts';
import { createModelServices } from '../operations/model/services.ts';
import type { ScanResult } from '../operations/scan.ts';
import { scanOperation } from '../operations/scan.ts';
import type { BegunCall } from '../pipeline/begin-call.ts';
import { beginCall } from '../pipeline/begin-call.ts';
import type { Operation, Planned } from '../pipeline/operation.ts';
import { type Listener, watchingMasks, wholeReply } from './onlooker.ts';
import { createPipeline } from './pipeline.ts';

export interface BackgroundCall {
  caller: Caller;
  purpose: Purpose;
  id?: string;
  headers?: RequestHeaders;
  /** How long it may take. Default: five minutes. */
  remainingMs?: number;
  /** What its audit row is to say of a model's reply. */
  noteOf?(reply: ModelReply): Note;
}

/** `masked` is each text of the request that a guardrail changed, as it was sent on. */
export type Completion<Reply> = { record: AuditRecord; masked: string[] } & (
  | { reply: Reply; error?: undefined }
  | { error: GatewayError }
);

/** Whole calls, governed and recorded like any other, for work that has no client. */
export interface BackgroundCalls {
  /**
   * Throws only for a team that is gone or suspended. What a client would be refused with is in `error`. With a
   * listener, the reply is streamed.
   */
  generate(call: BackgroundCall, request: ModelRequest, listener?: Listener): Promise<Completion<ModelReply>>;
  /** Takes one text past the call's guardrails, and gives what is left of it. */
  screen(call: BackgroundCall, source: Source, text: string): Promise<Completion<string>>;
  /** Undefined when the team is gone. One that has been suspended since is scanned all the same. */
  scan(scan: DeferredScan): Promise<Completion<ScanResult> | undefined>;
}

const BACKGROUND_CALL_MS = 300_000;

export function createBackgroundCalls(platform: Platform): BackgroundCalls {
  const pipeline = createPipeline(platform);
  const models = createModelServices(platform);

  function begin(
    identity: Identity,
    api: CallApi,
    { id, purpose, headers = {}, remainingMs = BACKGROUND_CALL_MS }: BackgroundCall,
  ): BegunCall {
    const origin = { method: 'POST', path: '/background', headers };
    return beginCall({ id, identity, api, purpose, origin, remainingMs, startedAtMs: platform.clock.now() });
  }

  async function complete<Request, Plan extends Planned<Request>, Reply, Result>(
    operation: Operation<Request, Plan, Reply>,
    call: BegunCall,
    request: Request,
    receive: (reply: Reply) => Promise<Result>,
  ): Promise<Completion<Result>> {
    const result = Promise.withResolvers<{ reply: Result } | { error: GatewayError }>();
    const { watched, masked } = watchingMasks(operation);
    const record = await pipeline.govern(watched, call, {
      read: async () => request,
      async deliver(reply) {
        result.resolve({ reply: await receive(reply) });
        return { httpStatus: 200 };
      },
      async fail(error) {
        result.resolve({ error });
        return { httpStatus: error.status, error };
      },
    });
    return { record, masked, ...(await result.promise) };
  }

  const identityOf = async ({ caller }: BackgroundCall): Promise<Identity> =>
    identify(await platform.config.current(), caller);

  return {
    async generate(background, request, listener) {
      const call = begin(await identityOf(background), request.native?.api ?? 'chat', background);
      call.journal.note(requestedModel(request));
      const sent = { ...request, kind: 'generate' as const, stream: listener !== undefined };
      return complete(generateOperation(models), call, sent, async ({ answer }) => {
        const reply = await wholeReply(answer, listener);
        call.journal.note(background.noteOf?.(reply) ?? {});
        return reply;
      });
    },

    async screen(background, source, text) {
      const call = begin(await identityOf(background), 'guardrail', background);
      const texts = { input: [], output: [], [source]: [{ text, kind: 'conversation' }] };
      return complete(scanOperation, call, texts, async (passed) => passed[source][0]?.text ?? '');
    },

    async scan(scan) {
      const { caller, screened, profiles, useCase, isLive = true } = scan;
      const config = await platform.config.current();
      const team = config.teams[caller.team];
      if (!team) return undefined;
      const purpose = { kind: 'scan', of: screened, profiles, isLive } as const;
      const call = begin({ caller, team, config }, 'guardrail', {
        caller,
        purpose,
        headers: { 'x-gateway-use-case': useCase },
      });
      return complete(scanOperation, call, scan, async (result) => result);
    },
  };
}

import { setImmediate } from 'node:timers/promises';
import { errorFields } from '../base/log.ts';
import type { Account } from '../contracts/account.ts';
import type { AuditRecord } from '../contracts/audit-record.ts';
import { isLive } from '../contracts/call.ts';
import type { Guard } from '../guardrails/guard.ts';
import type { Platform } from '../infra/platform.ts';
import { createTracing } from '../infra/tracing/tracing.ts';
import { auditRow } from './audit-row.ts';
import type { BegunCall } from './begin-call.ts';
import type { Outcome } from './operation.ts';
import { applyRecordRules } from './record-rules.ts';
import { toolSpan } from './tool-span.ts';

/** The one exit of every call. It never throws. A call that never came to be governed has no `account`. */
export type Recorder = (call: BegunCall, outcome: Outcome, account?: Account) => Promise<AuditRecord>;

export function createRecorder(platform: Platform, guard: Guard): Recorder {
  const { audit, clock, log, metrics } = platform;
  const tracing = createTracing(platform);

  return async (call, outcome, account) => {
    const { notes } = call.journal;
    const report = (what: string, error: unknown): void => {
      log.error(what, { request_id: call.id, ...errorFields(error) });
      metrics.count('InternalError');
    };
    // The reply is still in a stream's buffer, and would otherwise wait there while the audit record is made and signed.
    await setImmediate();
    if (outcome.error?.code === 'internal_error') report('A call failed inside the gateway', outcome.error.cause);
    if (outcome.error?.code === 'region_not_allowed') guard.reportResidency(call, notes.requested_model);
    const followUps = call.followUps.map((work) =>
      Promise.resolve()
        .then(work)
        .catch((error: unknown) => report('Work after a reply failed', error)),
    );
    const ruled = applyRecordRules(call, outcome, clock.now());
    notes.fields = ruled.fields;
    const row = auditRow(call, outcome, (await account?.close()) ?? {}, clock.now());
    try {
      followUps.push(tracing.record(call, row, row.kind === 'tool' ? toolSpan(row, notes) : undefined, ruled));
      // Without a safe record the holds stay, and the sweeper puts them in doubt and audits them.
      if (await audit.write(row)) await account?.settle(row);
      metrics.call(row, { addedLatencyMs: notes.dispatched_after_ms, cache: notes.cache, isTrial: !isLive(call) });
    } catch (error) {
      report('A call could not be recorded', error);
    }
    await Promise.all(followUps);
    return row;
  };
}

import type { GatewayError } from '../base/errors.ts';
import type { JsonObject } from '../base/json.ts';
import type { AuditRecord } from '../contracts/audit-record.ts';
import { auditRecord, auditRecordSchema } from '../contracts/audit-record.ts';
import type { Purpose } from '../contracts/call.ts';
import { ProviderError } from '../contracts/provider-error.ts';
import { callColumns } from '../infra/audit/call-columns.ts';
import type { BegunCall } from './begin-call.ts';
import type { Outcome } from './operation.ts';
import { reasonOf } from './reason.ts';

export function auditStatus(error: GatewayError | undefined): AuditRecord['status'] {
  if (!error) return 'ok';
  return error instanceof ProviderError || error.code === 'provider_throttled' || error.status >= 500
    ? 'error'
    : 'refused';
}

function purposeDetail(purpose: Purpose): JsonObject {
  switch (purpose.kind) {
    case 'client':
      return {};
    case 'shadow':
      return { shadow_of: purpose.of, shadow_route: purpose.route, shadow_role: purpose.role };
    case 'eval':
      return { eval_run: purpose.run, eval_role: purpose.role, eval_case: purpose.caseIndex };
    case 'trial':
      return { playground: true };
    case 'scan':
      return { screened_request_id: purpose.of.id };
  }
}

function callReason({ config, journal: { notes } }: BegunCall, { httpStatus, error }: Outcome): string | undefined {
  if (!error) return undefined;
  const reason = reasonOf(error, config, [notes.requested_model, notes.tool, notes.prompt]);
  return httpStatus < 300 && notes.attempts ? `The reply broke off after it had begun. ${reason}` : reason;
}

/** A note goes to the column of its name, and to `detail` if there is none. */
export function auditRow(call: BegunCall, outcome: Outcome, costs: Partial<AuditRecord>, nowMs: number): AuditRecord {
  const { httpStatus, error } = outcome;
  const {
    answering: _answering,
    asked: _asked,
    raw_usage,
    end_user,
    left_out = [],
    timeline = [],
    ...notes
  } = call.journal.notes;
  const steps = [...left_out, ...timeline];
  const whose = callColumns(call);
  const { columns = [], rest = [] } = Object.groupBy(Object.entries(notes), ([name]) =>
    name in auditRecordSchema.shape ? 'columns' : 'rest',
  );
  const detail = JSON.stringify({
    key_id: call.caller.keyId,
    ...purposeDetail(call.purpose),
    ...Object.fromEntries(rest),
    timeline: steps.length > 0 ? steps : undefined,
    adjusted: call.adjustments.toString() || undefined,
  });
  return auditRecord({
    ...whose,
    // The body's label may be the very text that was blocked.
    end_user: whose.end_user ?? (error?.code === 'guardrail_blocked' ? undefined : end_user),
    status: auditStatus(error),
    http_status: httpStatus,
    error_code: error?.code,
    reason: callReason(call, outcome),
    latency_ms: Math.round(nowMs - call.startedAtMs),
    ...Object.fromEntries(columns),
    ...costs,
    raw_usage: raw_usage && JSON.stringify(raw_usage),
    detail: detail === '{}' ? undefined : detail,
  });
}

import type { Json, JsonObject } from '../base/json.ts';
import type { AuditRecord } from './audit-record.ts';
import type { Target } from './model.ts';

type Column =
  | 'requested_model'
  | 'model'
  | 'provider'
  | 'region'
  | 'processed_in'
  | 'end_user'
  | 'provider_request_id'
  | 'prompt_ref'
  | 'routing_decision'
  | 'attempts'
  | 'guardrail_result'
  | 'first_byte_ms'
  | 'status'
  | 'error_code';

/** A target that did not serve the call. */
export interface TimelineStep {
  outcome: 'skipped' | 'failed';
  model: string;
  deployment?: string;
  endpoint?: string;
  /** Set when it was sent the request. */
  processed_in?: string;
  /** When it failed or was passed over, from the call's start. Absent for one that planning left out. */
  at_ms?: number;
  reason: string;
}

/** What `Journal.add` gathers over a call: numbers are summed, and lists are joined. */
export interface Totals {
  guardrail_units?: number;
  failed_attempts?: { deployment: string; endpoint?: string; status: number; code: string }[];
  timeline?: TimelineStep[];
  rate_limits_exceeded?: string[];
  mutated_by?: string[];
  failed_open?: string[];
  /** Goes to the column of that name. */
  raw_usage?: { deployment: string; usage: JsonObject }[];
}

/** The candidate's reply, beside the real one. */
export type ShadowVerdict = 'better' | 'same' | 'worse' | 'undecided';

interface ModelDetail {
  deployment?: string;
  endpoint?: string;
  /** Why that server of a pool got the call. */
  endpoint_reason?: string;
  /** Audited as the first steps of `timeline`. */
  left_out?: TimelineStep[];
  provider_api?: string;
  dispatched_after_ms?: number;
  counted_input_tokens?: number;
  searches?: number;
  /** The refusals that this call met and repaired, each at the cost of one more request. */
  repaired_after?: string[];
  reasoning?: JsonObject;
  reasoning_tokens_estimated?: boolean;
  cache?: 'hit' | 'miss';
  cached_from?: string;
  /** The model that got a copy, or `skipped`. */
  shadow?: string;
  shadow_verdict?: ShadowVerdict;
  stored_response?: string;
  batch?: string;
}

interface PolicyDetail {
  budgets?: string[];
  exhausted_budget?: string;
  guardrails?: JsonObject[];
  guardrails_deferred?: string[];
  processor?: string;
}

interface ToolDetail {
  method?: string;
  target?: string;
  targets?: string[];
  unavailable?: string[];
  withheld?: string[];
  tool?: string;
  prompt?: string;
  resource?: string;
  rpc_code?: number;
  session_renewed?: boolean;
  failure?: string;
  agent?: string;
  operation?: string;
  task_id?: string;
  context_id?: string;
  rpc_error?: number;
  upstream_status?: number;
  audience?: string;
  jti?: Json;
  act?: Json;
}

/** Audit columns, and fields of the row's `detail`. None holds text from a prompt or a reply. */
export interface Note extends Partial<Pick<AuditRecord, Column>>, ModelDetail, PolicyDetail, ToolDetail {
  client_disconnected?: boolean;
  /** Named in the reply's headers, and not audited. */
  answering?: Target;
}

/** Stages write to it and cannot read it, so nothing is ever decided by what is to be audited. */
export interface Journal {
  /** A later note replaces an earlier one's fields. */
  note(note: Note): void;
  add(totals: Totals): void;
}

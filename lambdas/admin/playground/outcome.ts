import { parseJsonObject } from '../../core/base/json.ts';
import type { Completion } from '../../core/wiring/background-calls.ts';
import type { Trial } from '../replies/playground.ts';
import { journeySchema } from '../replies/playground.ts';

/** All but the reply, from the audit row, so that a call which failed shows what it cost too. */
export function outcomeOf({ record, error, masked }: Completion<unknown>): Trial {
  const { request_id, guardrail_result, cost_usd, in_doubt_usd, latency_ms, prompt_tokens, completion_tokens } = record;
  const known = journeySchema.keyof().options.map((column) => [column, record[column]]);
  const { adjusted, ...detail }: Trial['detail'] & { adjusted?: string } = parseJsonObject(record.detail ?? '') ?? {};
  return {
    request_id,
    ...Object.fromEntries(known.filter(([, value]) => value)),
    guardrail_result,
    masked_input: masked.length > 0 ? masked : undefined,
    cost_usd,
    in_doubt_usd,
    latency_ms,
    adjusted,
    detail,
    usage: record.total_tokens > 0 ? { prompt_tokens, completion_tokens } : undefined,
    error: error && { status: error.status, code: error.code, message: error.message },
  };
}

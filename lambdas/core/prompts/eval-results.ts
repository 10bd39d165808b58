import { sumUsd } from '../base/money.ts';
import { DAY_SECONDS } from '../base/time.ts';
import type { Platform } from '../infra/platform.ts';
import { PutCommand } from '../infra/store/commands.ts';
import { readPartition } from '../infra/store/operations.ts';
import { ITEM_FORMAT_VERSION, TTL_ATTRIBUTE } from '../infra/store/tables.ts';
import type { ModelScore } from './records.ts';

const KEEP_SECONDS = 90 * DAY_SECONDS;

/** One case on one model. It holds nothing of the reply: `request_id` leads to the call's audit row. */
export interface CaseResult {
  model: string;
  case_index: number;
  case: string;
  passed: boolean;
  reason?: string;
  /** For a case with a source that got a reply. It does not decide `passed`. */
  grounded?: boolean;
  request_id?: string;
  /** Absent when the call was refused. */
  latency_ms?: number;
  cost_usd: number;
}

export async function writeResult({ store, clock }: Platform, runId: string, result: CaseResult): Promise<void> {
  const Item = {
    pk: `eval#${runId}`,
    sk: `${result.model}#${String(result.case_index).padStart(4, '0')}`,
    v: ITEM_FORMAT_VERSION,
    result,
    [TTL_ATTRIBUTE]: Math.floor(clock.now() / 1000) + KEEP_SECONDS,
  };
  await store.client.send(new PutCommand({ TableName: store.tables.ledger, Item }));
}

export async function readResults({ store }: Platform, runId: string): Promise<CaseResult[]> {
  const items = await readPartition<{ result: CaseResult }>(store, 'ledger', `eval#${runId}`);
  return items.map(({ result }) => result);
}

export function scoreModel(model: string, results: CaseResult[]): ModelScore {
  const own = results.filter((result) => result.model === model);
  const passed = own.filter((result) => result.passed).length;
  const latencies = own.flatMap(({ latency_ms }) => latency_ms ?? []).sort((a, b) => a - b);
  const checked = own.flatMap(({ grounded }) => grounded ?? []);
  return {
    model,
    passed,
    cases: own.length,
    pass_rate: own.length === 0 ? 0 : passed / own.length,
    ...(checked.length > 0 && { hallucination_rate: checked.filter((grounded) => !grounded).length / checked.length }),
    // By nearest rank, so it is a latency that was seen.
    p95_latency_ms: latencies[Math.ceil(latencies.length * 0.95) - 1] ?? 0,
    cost_usd: sumUsd(own.map(({ cost_usd }) => cost_usd)),
  };
}

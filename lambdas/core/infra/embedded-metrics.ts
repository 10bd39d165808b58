import { Metrics as Emf, MetricUnit } from '@aws-lambda-powertools/metrics';
import type { AuditRecord } from '../contracts/audit-record.ts';
import type { DeploySettings } from '../contracts/config/deploy.ts';
import type { Metrics } from '../contracts/ports.ts';

export const METRICS_NAMESPACE = 'AIGateway';

const CALL_METRICS = {
  Requests: MetricUnit.Count,
  TokensUsed: MetricUnit.Count,
  EstimatedCostUsd: MetricUnit.NoUnit,
  CacheHitRate: MetricUnit.Percent,
  CacheSavingsUsd: MetricUnit.NoUnit,
  AddedLatency: MetricUnit.Milliseconds,
  Refusals: MetricUnit.Count,
  Fallbacks: MetricUnit.Count,
  Errors: MetricUnit.Count,
} as const;

export type CallMetric = keyof typeof CALL_METRICS;

type Facts = Parameters<Metrics['call']>[1];

/** CloudWatch bills a metric for each hour in which it gets a value, so a count of zero is left out. */
function measure(record: AuditRecord, { addedLatencyMs, cache, isTrial }: Facts): Partial<Record<CallMetric, number>> {
  const use = {
    Requests: 1,
    TokensUsed: record.total_tokens || undefined,
    EstimatedCostUsd: record.cost_usd || undefined,
  };
  // Alarms watch the rest.
  if (isTrial) return use;
  return {
    ...use,
    CacheHitRate: cache && (cache === 'hit' ? 100 : 0),
    CacheSavingsUsd: record.cache_savings_usd || undefined,
    AddedLatency: addedLatencyMs,
    Refusals: record.status === 'refused' ? 1 : undefined,
    Fallbacks: record.attempts > 1 ? 1 : undefined,
    Errors: record.status === 'error' || record.status === 'abandoned' ? 1 : undefined,
  };
}

/**
 * One log line for each call. Every combination of dimensions is billed as a metric of its own, so there are totals,
 * teams and models, but not teams by models: the audit table answers that. No dimension takes a caller's own text.
 */
export function createEmbeddedMetrics(deployment: string, detail: DeploySettings['metrics'] = 'detailed'): Metrics {
  const emf = new Emf({ namespace: METRICS_NAMESPACE, serviceName: deployment });
  const isDetailed = detail === 'detailed';
  return {
    call(record, facts) {
      const { team, provider, model } = record;
      emf.addDimensions({});
      if (isDetailed && team) emf.addDimensions({ team });
      if (isDetailed && provider && model) emf.addDimensions({ provider, model });
      for (const [name, value] of Object.entries(measure(record, facts))) {
        if (value !== undefined) emf.addMetric(name, CALL_METRICS[name as CallMetric], value);
      }
      emf.addMetadata('request_id', record.request_id).publishStoredMetrics();
    },
    count(name) {
      emf.addMetric(name, MetricUnit.Count, 1).publishStoredMetrics();
    },
  };
}

import { chargesSql } from '../../lambdas/core/infra/audit/charges.ts';
import { AUDIT_VIEW } from '../../lambdas/core/infra/audit/view.ts';

export interface SavedQuery {
  description: string;
  /** In SQL that Athena and DuckDB both accept. Athena's console asks for the value of each `?`. */
  sql: string;
}

const MONTH = 'substr(request_timestamp, 1, 7)';
const DAY = 'substr(request_timestamp, 1, 10)';

/** Added exactly, and only then made a double. */
const total = (usd: string): string => `CAST(sum(${usd}) AS DOUBLE)`;

const CHARGES = `(${chargesSql(AUDIT_VIEW)}) AS charged`;

const detail = (row: string, field: string): string => `json_extract_scalar(${row}.detail, '$.${field}')`;
const verdicts = (verdict: string): string =>
  `count(CASE WHEN ${detail('j', 'shadow_verdict')} = '${verdict}' THEN 1 END)`;
/** Over the copies that were answered, so that both sides are measured on the same calls. */
const answered = (column: string): string => `CASE WHEN s.status = 'ok' THEN ${column} END`;

export const SAVED_QUERIES = {
  chargeback: {
    description: 'Calls, tokens and cost for each month, team and model',
    sql: `SELECT ${MONTH} AS billing_month, team, model, sum(calls) AS calls, sum(total_tokens) AS tokens,
  ${total('cost_usd')} AS cost_usd, ${total('guardrail_cost_usd')} AS guardrail_cost_usd, ${total('in_doubt_usd')} AS in_doubt_usd
FROM ${CHARGES}
WHERE calls > 0 OR cost_usd <> 0 OR in_doubt_usd <> 0
GROUP BY 1, 2, 3
ORDER BY 1 DESC, 6 DESC, 2, 3`,
  },
  'policy-violations': {
    description: 'Calls that broke a guardrail, or asked for a model, region or route that was not theirs',
    sql: `SELECT request_timestamp, request_id, team, user_id, use_case, requested_model, error_code, guardrail_result
FROM ${AUDIT_VIEW}
WHERE guardrail_result IN ('flagged', 'masked', 'blocked')
  OR error_code IN ('model_not_allowed', 'region_not_allowed', 'insufficient_scope', 'forbidden', 'suspended')
ORDER BY request_timestamp DESC`,
  },
  'user-activity': {
    description: "Everything that one user sent, and where it went. Give the user's id in quotes",
    sql: `SELECT request_timestamp, request_id, kind, team, use_case, provider, model, region, status, prompt_tokens
FROM ${AUDIT_VIEW}
WHERE user_id = ?
ORDER BY request_timestamp`,
  },
  'prompt-version-use': {
    description: "Who used a prompt version, on which model, and when. Give 'id:version' in quotes",
    sql: `SELECT team, use_case, model, sum(calls) AS calls, ${total('cost_usd')} AS cost_usd,
  min(request_timestamp) AS first_used, max(request_timestamp) AS last_used
FROM ${CHARGES}
WHERE prompt_ref = ?
GROUP BY 1, 2, 3
ORDER BY 4 DESC, 1, 2, 3`,
  },
  'fallback-rate': {
    description: 'The share of calls that needed more than one attempt, for each day and requested model',
    sql: `SELECT ${DAY} AS call_day, requested_model, count(*) AS calls, count_if(attempts > 1) AS fallbacks,
  round(100e0 * count_if(attempts > 1) / count(*), 1) AS fallback_pct
FROM ${AUDIT_VIEW}
WHERE kind = 'inference' AND attempts > 0
GROUP BY 1, 2
ORDER BY 1 DESC, 5 DESC, 2`,
  },
  'cache-savings': {
    description: 'What caching saved each team in each month',
    sql: `SELECT ${MONTH} AS billing_month, team, sum(cache_read_tokens) AS cache_read_tokens,
  ${total('cache_savings_usd')} AS saved_usd, ${total('cost_usd')} AS cost_usd
FROM ${CHARGES}
WHERE calls > 0 OR cost_usd <> 0
GROUP BY 1, 2
ORDER BY 1 DESC, 4 DESC, 2`,
  },
  'shadow-results': {
    description: "Each route's candidate beside the model that answered: cost, latency and the judge's verdicts",
    sql: `SELECT coalesce(${detail('s', 'shadow_route')}, substr(s.routing_decision, 8)) AS route, s.requested_model AS candidate,
  count(*) AS copies, count_if(s.status <> 'ok') AS failed,
  round(sum(${answered('s.cost_usd')}), 6) AS usd, round(sum(${answered('o.cost_usd')}), 6) AS real_usd,
  round(avg(${answered('s.latency_ms')})) AS ms, round(avg(${answered('o.latency_ms')})) AS real_ms,
  ${verdicts('better')} AS better,
  ${verdicts('same')} AS same,
  ${verdicts('worse')} AS worse,
  count(CASE WHEN j.status <> 'ok' OR ${detail('j', 'shadow_verdict')} = 'undecided' THEN 1 END) AS undecided,
  round(coalesce(sum(j.cost_usd), 0), 6) AS judge_usd
FROM ${AUDIT_VIEW} s
JOIN ${AUDIT_VIEW} o ON o.request_id = ${detail('s', 'shadow_of')} AND o.kind = 'inference'
LEFT JOIN ${AUDIT_VIEW} j ON ${detail('j', 'shadow_of')} = o.request_id AND ${detail('j', 'shadow_role')} = 'judge'
WHERE ${detail('s', 'shadow_role')} IS NULL
GROUP BY 1, 2
ORDER BY 1, 2`,
  },
  'admin-changes': {
    description: 'Every change through the admin API, with who made it and the values before and after',
    sql: `SELECT request_timestamp, coalesce(user_id, client_id) AS actor, api, http_status, detail
FROM ${AUDIT_VIEW}
WHERE kind = 'admin'
ORDER BY request_timestamp DESC`,
  },
} satisfies Record<string, SavedQuery>;

import { type AuditFields, auditRecord } from '../../../lambdas/core/contracts/audit-record.ts';
import type { SAVED_QUERIES } from '../../../lib/state/saved-queries.ts';
import { openSpool } from '../../../local/audit/spool.ts';

const at = (day: string) => `2026-${day}T10:00:00.000Z`;

const call = (request_id: string, day: string, fields: Partial<AuditFields>) =>
  auditRecord({
    kind: 'inference',
    status: 'ok',
    request_id,
    request_timestamp: at(day),
    team: 'search',
    requested_model: 'smart',
    model: 'sonnet',
    provider: 'bedrock',
    region: 'us-east-1',
    attempts: 1,
    ...fields,
  });

const shadow = (request_id: string, fields: Partial<AuditFields>, more = {}) =>
  call(request_id, '02-01', {
    requested_model: 'haiku',
    model: 'haiku',
    detail: JSON.stringify({ shadow_of: 'a', shadow_route: 'trial', ...more }),
    ...fields,
  });

const first = call('a', '03-01', {
  user_id: 'u1',
  cost_usd: 0.5,
  latency_ms: 900,
  provider_request_id: 'bedrock-a',
  prompt_tokens: 80,
  total_tokens: 100,
  prompt_ref: 'greet:2',
});
export const RECORDS = [
  first,
  // Delivered twice, and also given up as abandoned: it must count once.
  first,
  call('a', '03-01', { status: 'abandoned', cost_usd: 9 }),
  call('b', '03-01', {
    cost_usd: 0.25,
    total_tokens: 50,
    attempts: 2,
    cache_read_tokens: 40,
    cache_savings_usd: 0.1,
    detail: '{"budgets":["org","evals"]}',
    prompt_ref: 'greet:2',
  }),
  call('c', '03-02', {
    team: 'support',
    user_id: 'u1',
    model: 'haiku',
    region: 'eu-west-1',
    cost_usd: 0.125,
    guardrail_cost_usd: 0.01,
    prompt_tokens: 7,
    total_tokens: 10,
    guardrail_result: 'masked',
    prompt_ref: 'greet:1',
  }),
  call('d', '04-01', {
    team: 'support',
    status: 'refused',
    error_code: 'region_not_allowed',
    model: null,
    attempts: 0,
  }),
  call('e', '04-01', { status: 'refused', error_code: 'rate_limited', model: null, attempts: 0 }),
  call('f', '04-02', { status: 'abandoned', cost_usd: 2, attempts: 0 }),
  shadow('h', { cost_usd: 0.125, latency_ms: 300 }),
  shadow('i', { cost_usd: 0.0625 }, { shadow_role: 'judge', shadow_verdict: 'same' }),
  call('g', '04-03', {
    kind: 'admin',
    client_id: 'ops',
    api: 'POST /teams',
    http_status: 201,
    detail: '{}',
    model: null,
    attempts: 0,
  }),
];

export async function writeSampleAsParquet(dataDir: string) {
  const spool = await openSpool(dataDir);
  for (const record of RECORDS) spool.append(JSON.stringify(record));
  await spool.flush();
  await spool.close();
}

export const SAVED_QUERY_RESULTS: Record<keyof typeof SAVED_QUERIES, { parameters?: string[]; rows: unknown[][] }> = {
  chargeback: {
    rows: [
      ['2026-04', 'search', 'sonnet', 1, 0, 2, 0, 0],
      ['2026-03', 'search', 'sonnet', 2, 150, 0.75, 0, 0],
      ['2026-03', 'support', 'haiku', 1, 10, 0.125, 0.01, 0],
      ['2026-02', '(shadow)', 'haiku', 2, 0, 0.1875, 0, 0],
    ],
  },
  'policy-violations': {
    rows: [
      [at('04-01'), 'd', 'support', null, null, 'smart', 'region_not_allowed', 'none'],
      [at('03-02'), 'c', 'support', 'u1', null, 'smart', null, 'masked'],
    ],
  },
  'user-activity': {
    parameters: ['u1'],
    rows: [
      [at('03-01'), 'a', 'inference', 'search', null, 'bedrock', 'sonnet', 'us-east-1', 'ok', 80],
      [at('03-02'), 'c', 'inference', 'support', null, 'bedrock', 'haiku', 'eu-west-1', 'ok', 7],
    ],
  },
  'prompt-version-use': {
    parameters: ['greet:2'],
    rows: [['search', null, 'sonnet', 2, 0.75, at('03-01'), at('03-01')]],
  },
  'fallback-rate': {
    rows: [
      ['2026-03-02', 'smart', 1, 0, 0],
      ['2026-03-01', 'smart', 2, 1, 50],
      ['2026-02-01', 'haiku', 2, 0, 0],
    ],
  },
  'cache-savings': {
    rows: [
      ['2026-04', 'search', 0, 0, 2],
      ['2026-03', 'search', 40, 0.1, 0.75],
      ['2026-03', 'support', 0, 0, 0.125],
      ['2026-02', '(shadow)', 0, 0, 0.1875],
    ],
  },
  'shadow-results': { rows: [['trial', 'haiku', 1, 0, 0.125, 0.5, 300, 900, 0, 1, 0, 0, 0.0625]] },
  'admin-changes': { rows: [[at('04-03'), 'ops', 'POST /teams', 201, '{}']] },
};

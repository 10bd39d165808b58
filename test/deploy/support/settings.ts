import type { Simulator } from '../../../local/simulator/index.ts';
import { poolOf } from '../../pools/support.ts';
import type { Outside } from './outside.ts';

const RUNTIME = 'arn:aws:bedrock-agentcore:us-east-1:123456789012:runtime/research-Ab12Cd34Ef';
const SHOP = { openapi: '3.1.0', paths: { '/items': { get: { operationId: 'items' } } } };

/** A deployment that uses every feature, so that running it makes every kind of AWS call. */
export const settings = (simulator: Simulator, { web, agent, mcp, extProc, vllm }: Outside) => ({
  version: 1,
  region: 'us-east-1',
  deploy: {
    private_network: true,
    invocation_logging: true,
    replica_regions: ['us-west-2'],
    budget_shares: { 'us-east-1': 100, 'us-west-2': 0 },
    identity_provider: {
      type: 'saml',
      metadata_url: 'https://login.example.com/metadata',
      roles: { admin: ['Platform team'], viewer: ['Finance'], team_admin: { search: ['Search, leads'] } },
    },
  },
  settings: { config_cache_seconds: 0, suspend_after: { violations: 1 }, breaker: { failures: 1 } },
  alerts: {
    channels: {
      pager: { type: 'webhook', url: `${web.url}/alerts`, secret: { secret: 'gatehouse/pager' } },
      finance: { type: 'email', to: ['finance@example.com'] },
    },
  },
  tracing: { otlp_endpoint: web.url, headers: { 'x-collector-key': { secret: 'collector' } } },
  providers: {
    anthropic: {
      type: 'anthropic',
      base_url: simulator.baseUrls.anthropic,
      api_key: { secret: 'gatehouse/anthropic' },
      quota: { requests: 1000 },
    },
    lab: poolOf([vllm], { api_key: { secret: 'gatehouse/lab' } }),
  },
  models: { qwen: { provider: 'lab', id: 'qwen' } },
  teams: {
    search: { tier: 'enterprise', store_responses: true, personal_key_days: 7 },
    support: { tier: 'premium', allowed_models: ['claude-haiku-*', 'nova-*'], allowed_regions: ['eu-*'] },
    research: { tier: 'premium', allowed_models: ['gpt-*', 'claude-sonnet-4-5'], allowed_regions: ['us-*'] },
  },
  people: { groups: { engineers: 'search' } },
  budgets: {
    people: { scope: 'user', limit_usd: 100 },
    trials: { scope: 'shadow', limit_usd: 10 },
    tiny: { scope: 'team', team: 'search', use_case: 'broke', limit_usd: 0 },
  },
  routes: {
    resilient: { targets: [{ model: 'llama-4-scout' }, { model: 'nova-micro' }] },
    balanced: { strategy: { mode: 'loadbalance' }, targets: [{ model: 'nova-micro' }, { model: 'nova-lite' }] },
    shadowed: { targets: [{ model: 'nova-micro' }], shadow: { model: 'nova-lite', percent: 100, budget: 'trials' } },
  },
  guardrails: {
    hooked: {
      processors: [
        { name: 'dlp', url: `${web.url}/hook`, secret: { secret: 'hooks/dlp' } },
        { type: 'ext_proc', url: extProc.url, secret: { secret: 'hooks/envoy' }, timeout_ms: 30_000 },
      ],
    },
    strict: { mode: 'enforce', blocked_words: ['zebra'] },
    later: { mode: 'async', blocked_words: ['giraffe'] },
  },
  rate_limits: { tools: { scope: 'team', tools: ['*'], rpm: 1000 } },
  mcp: {
    allow: ['true'],
    guardrail: 'strict',
    processors: [{ name: 'audit', url: `${web.url}/tool-hook`, secret: { secret: 'hooks/tools' } }],
    targets: {
      stock: { url: mcp.url, guardrail: 'later', auth: { type: 'secret', value: { secret: 'stock' } } },
      shop: { url: web.url, openapi: SHOP, auth: { type: 'sigv4', service: 'execute-api' } },
    },
  },
  agents: {
    shout: { url: agent.url, auth: { type: 'exchange' }, allow: ['true'] },
    research: { protocol: 'http', runtime_arn: RUNTIME, allow: ['true'] },
  },
  token_exchange: { audiences: { shout: { callers: ['search', 'support'] } } },
  use_cases: {
    guarded: { team: 'search', guardrail: 'strict' },
    watched: { team: 'search', guardrail: 'later' },
    hooked: { team: 'search', guardrail: 'hooked' },
    broke: { team: 'search' },
  },
});

export const chat = (model: string, content = 'Hello', more: object = {}) => ({
  model,
  messages: [{ role: 'user', content }],
  max_tokens: 50,
  ...more,
});

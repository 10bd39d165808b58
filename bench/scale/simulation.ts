import { GatewayError } from '../../lambdas/core/base/errors.ts';
import { resolveConfig } from '../../lambdas/core/config/resolve.ts';
import type { Meter } from '../../lambdas/core/contracts/account.ts';
import { auditRecord } from '../../lambdas/core/contracts/audit-record.ts';
import { NO_USAGE } from '../../lambdas/core/contracts/reply.ts';
import type { ModelRequest } from '../../lambdas/core/contracts/request.ts';
import { identify } from '../../lambdas/core/identity/authenticator.ts';
import { callColumns } from '../../lambdas/core/infra/audit/call-columns.ts';
import { createLedger } from '../../lambdas/core/ledger/ledger.ts';
import { counterOf } from '../../lambdas/core/metering/budgets.ts';
import { createMeter } from '../../lambdas/core/metering/meter.ts';
import { inputQuote } from '../../lambdas/core/operations/model/work.ts';
import { beginCall } from '../../lambdas/core/pipeline/begin-call.ts';
import { parseConfig } from '../../lambdas/core/wiring/config-file.ts';
import { createPlatform } from '../../lambdas/core/wiring/create-platform.ts';
import { startStandIns } from '../../local/stand-ins/index.ts';
import { type ItemLoad, meteredStore } from './metered-store.ts';

export interface Scenario {
  seed: number;
  callsPerSecond: number;
  /** Calls last from half of this to one and a half times it. */
  meanCallSeconds: number;
  /** How long calls keep arriving. */
  seconds: number;
  teams: number;
  /** Of each hourly period of the org's budget. Without it there are only the teams' own. */
  orgLimitUsd?: number;
  /** The org's period ends this far into the run. */
  resetAfterSeconds?: number;
  tier?: string;
  /** For the whole org. */
  rateLimit?: { rpm?: number; tpm?: number };
}

export interface Peak {
  item: string;
  unitsPerSecond: number;
}

export interface Figures {
  served: number;
  refused: Record<string, number>;
  mostInFlight: number;
  hottestWrites: Peak;
  hottestReads: Peak;
  largestItemBytes: number;
  /** How many items the org's budget took, over all its periods. */
  spreadOver: number;
  writesPerCall: number;
  writeUnitsPerCall: number;
  readUnitsPerCall: number;
  refusedWrites: number;
  /** In nano-dollars, for each period of the org's budget. */
  periods: { billed: number; counted: number; held: number; limit: number }[];
  errors: string[];
}

/** The calls that start or end within one tick race each other. */
const TICK_MS = 20;
const HOUR_END_MS = Date.UTC(2026, 5, 15, 12);
const PRICING = { input: 3, output: 15 };
const REQUEST: ModelRequest = {
  kind: 'generate',
  model: 'house',
  stream: true,
  system: [],
  tools: [],
  messages: [{ role: 'user', parts: [{ type: 'text', text: 'word '.repeat(800) }] }],
  maxOutputTokens: 1000,
};

export function seededRandom(seed: number): () => number {
  let state = Math.imul(seed + 1, 0x9e3779b9);
  return () => {
    state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0;
    return state / 2 ** 32;
  };
}

function peakOf(items: Map<string, ItemLoad>, kind: 'writes' | 'reads'): Peak {
  const peaks = [...items].map(([item, load]) => ({ item, unitsPerSecond: Math.max(0, ...load[kind].values()) }));
  return peaks.reduce((a, b) => (b.unitsPerSecond > a.unitsPerSecond ? b : a));
}

function unitsOf(items: Map<string, ItemLoad>, kind: 'writes' | 'reads'): number {
  return [...items.values()].flatMap((load) => [...load[kind].values()]).reduce((sum, units) => sum + units, 0);
}

/**
 * Drives the real meter on a simulated clock. As in Lambda, an instance serves one call at a time,
 * knows only what it has itself seen, and is started cold when no other is idle.
 */
export async function simulate(scenario: Scenario): Promise<Figures> {
  const { callsPerSecond, meanCallSeconds, seconds, orgLimitUsd, resetAfterSeconds = 1800, tier = 'large' } = scenario;
  const random = seededRandom(scenario.seed);
  const startMs = HOUR_END_MS - resetAfterSeconds * 1000;
  let nowMs = startMs;
  const clock = { now: () => nowMs };
  const teams = Array.from({ length: scenario.teams }, (_, index) => `team-${index}`);
  const document = parseConfig({
    version: 1,
    region: 'us-east-1',
    settings: { budget_wait_seconds: 0 },
    models: { house: { provider: 'bedrock', id: 'amazon.nova-pro-v1:0', pricing: PRICING } },
    tiers: { large: { monthly_budget_usd: 1_000_000 } },
    teams: Object.fromEntries(teams.map((team) => [team, { tier }])),
    rate_limits: scenario.rateLimit ? { company: { scope: 'org', ...scenario.rateLimit } } : {},
    budgets: orgLimitUsd === undefined ? {} : { company: { scope: 'org', limit_usd: orgLimitUsd, period: 'hourly' } },
  });
  const config = resolveConfig(document);
  const match = config.models.find('house');
  if (!match?.deployments[0]) throw new Error('The model is missing.');
  const target = { model: match.model, deployment: match.deployments[0] };

  const standIns = await startStandIns({ region: document.region, variables: {} });
  const errors: string[] = [];
  const note = (message: string, fields?: object): void => {
    if (errors.length < 3) errors.push(`${message}: ${JSON.stringify(fields)}`);
  };
  const base = createPlatform({
    document,
    clock,
    variables: standIns.variables,
    credentials: async () => ({ accessKeyId: 'GATEHOUSELOCAL', secretAccessKey: 'not-a-secret' }),
    log: { info() {}, warn: note, error: note },
    metrics: { call() {}, count() {} },
  });
  const { store, items, counts } = meteredStore(base.store, clock);
  const idle: Meter[] = [];
  const endings = new Map<number, (() => Promise<void>)[]>();
  const billed = new Map<number, number>();
  const refused: Record<string, number> = {};
  let [served, inFlight, mostInFlight] = [0, 0, 0];

  async function startCall(tick: number): Promise<void> {
    const meter = idle.pop() ?? createMeter({ ...base, store }, random);
    const team = teams[Math.floor(random() * teams.length)] ?? '';
    const ticks = Math.max(1, Math.round((meanCallSeconds * 1000 * (0.5 + random())) / TICK_MS));
    const usage = { ...NO_USAGE, inputTokens: 1000, outputTokens: Math.ceil(random() * 1000) };
    const identity = identify(config, { team, clientId: '3n4b5urk1ft4fl3mg5e62d9ado', claims: {} });
    const origin = { method: 'POST', path: '/v1/messages', headers: {} };
    const call = beginCall({ identity, api: 'messages', origin, startedAtMs: nowMs, remainingMs: 900_000 });
    const account = meter.open(call);
    const settle = async (status: 'ok' | 'refused'): Promise<void> => {
      await account.settle(
        auditRecord({ ...callColumns(call), status, model: target.model.name, ...(await account.close()) }),
      );
      idle.push(meter);
    };
    try {
      const quote = { ...inputQuote(target, REQUEST), outputTokens: REQUEST.maxOutputTokens ?? 0 };
      await account.admit(quote);
      const attempt = await account.cover(quote);
      served++;
      mostInFlight = Math.max(mostInFlight, ++inFlight);
      const hour = call.startedAtMs - (call.startedAtMs % 3_600_000);
      billed.set(
        hour,
        (billed.get(hour) ?? 0) + 1000 * (usage.inputTokens * PRICING.input + usage.outputTokens * PRICING.output),
      );
      const end = (): Promise<void> => {
        inFlight--;
        attempt.close(usage);
        return settle('ok');
      };
      endings.set(tick + ticks, [...(endings.get(tick + ticks) ?? []), end]);
    } catch (error) {
      if (!(error instanceof GatewayError)) throw error;
      refused[error.code] = (refused[error.code] ?? 0) + 1;
      await settle('refused');
    }
  }

  try {
    let started = 0;
    for (let tick = 0; tick * TICK_MS < seconds * 1000 || endings.size > 0; tick++) {
      nowMs = startMs + tick * TICK_MS;
      const work = (endings.get(tick) ?? []).map((end) => end());
      endings.delete(tick);
      const due = Math.min(seconds, ((tick + 1) * TICK_MS) / 1000) * callsPerSecond;
      for (; started < due; started++) work.push(startCall(tick));
      await Promise.all(work);
    }
    const ledger = createLedger({ store, clock });
    const { company } = config.budgets;
    const periods = (
      company
        ? [...billed].map(([hour, amount]) => ({ amount, counter: counterOf('company', company, 'org', hour) }))
        : []
    ).map(async ({ amount, counter }) => {
      const { spent, held } = await ledger.balance(counter);
      return { billed: amount, counted: spent, held, limit: counter.limit };
    });
    return {
      served,
      refused,
      mostInFlight,
      errors,
      refusedWrites: counts.refusedWrites,
      hottestWrites: peakOf(items, 'writes'),
      hottestReads: peakOf(items, 'reads'),
      largestItemBytes: Math.max(...[...items.values()].map(({ largestBytes }) => largestBytes)),
      spreadOver: [...items.keys()].filter((id) => id.startsWith('budget#company#')).length,
      writesPerCall: counts.writes / started,
      writeUnitsPerCall: unitsOf(items, 'writes') / started,
      readUnitsPerCall: unitsOf(items, 'reads') / started,
      periods: await Promise.all(periods),
    };
  } finally {
    await standIns.close();
  }
}

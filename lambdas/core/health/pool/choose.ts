import { hash } from 'node:crypto';
import { sum } from '../../base/sum.ts';
import type { Standing } from './standing.ts';

export interface Choice {
  standing: Standing;
  reason: string;
  /** The conversation is to hold this endpoint from now on. */
  takesLease: boolean;
}

export interface Chooser {
  /** Settles ties. */
  seed: string;
  /** The endpoint that the conversation holds. */
  held?: string;
  /** A first turn with no name: the lease may be that of another conversation with the same opening. */
  isOpening?: boolean;
}

/** Where load is unknown, leases stand in, at the load that a lease brings in this pool on average. */
function busyness(all: Standing[]): (standing: Standing) => number {
  const leases = sum(all, (one) => one.leases);
  const perLease = Math.min(1, sum(all, ({ load, calls }) => load ?? calls) / Math.max(1, leases));
  return (one) => one.load ?? Math.max(one.calls, Math.round(one.leases * perLease));
}

export const drawn = (seed: string, endpoint: string): number =>
  hash('sha256', `${seed} ${endpoint}`, 'buffer').readUInt32BE();

/** The least loaded first. One that is cooling down is last and not left out, since a try is better than a refusal. */
export function ranked(standings: Standing[], seed: string): Standing[] {
  const busy = busyness(standings);
  const draws = new Map(standings.map((one) => [one, drawn(seed, one.endpoint)]));
  const criteria: ((one: Standing) => number)[] = [
    (one) => one.coolingForMs,
    (one) => Number(one.isSaturated),
    busy,
    (one) => Math.floor(one.cacheUse * 10),
    (one) => one.leases,
    (one) => draws.get(one) ?? 0,
  ];
  return standings
    .filter(({ serves }) => serves !== false)
    .sort((a, b) => criteria.map((value) => value(a) - value(b)).find(Boolean) ?? 0);
}

function whyLeave(own: Standing | undefined, best: Standing): string | undefined {
  if (!own) return 'is gone';
  if (own.serves === false) return 'no longer serves the model';
  if (own.coolingForMs > 0 && best.coolingForMs === 0) return 'is cooling down';
  return own.isSaturated && !best.isSaturated ? 'is saturated' : undefined;
}

/** Undefined when none of `standings` serves the model. */
export function choose(standings: Standing[], { seed, held, isOpening }: Chooser): Choice | undefined {
  const [best] = ranked(standings, seed);
  if (!best) return undefined;
  const least = { standing: best, reason: 'the least loaded' };
  if (held === undefined) return { ...least, takesLease: true };
  const own = standings.find(({ endpoint }) => endpoint === held);
  const why = whyLeave(own, best);
  if (!own || why) return { standing: best, reason: `the conversation's endpoint ${why}`, takesLease: true };
  if (isOpening && (own.load ?? own.calls) > (best.load ?? best.calls)) return { ...least, takesLease: false };
  return { standing: own, reason: 'the conversation holds it', takesLease: true };
}

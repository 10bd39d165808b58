import { some } from '../../core/base/some.ts';
import type { Move } from '../replies/pricing.ts';

export const regionsInWords = (regions: string[]): string => (regions.includes('*') ? 'any region' : some(regions));

/** The console shows this before a price is saved, and the API gives it as a warning afterwards. */
export function moveInWords({ names, teams, from, to }: Move): string {
  const calls = `Calls to ${some(names)} by ${some(teams)}`;
  if (!to) return `${calls} are refused.`;
  const place = `${to.deployment}, which processes them in ${regionsInWords(to.processes_in)}`;
  return from ? `${calls} move from ${from.deployment} to ${place}.` : `${calls} go to ${place}.`;
}

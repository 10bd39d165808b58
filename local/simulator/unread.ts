import * as z from 'zod';

export const anything = z.unknown().optional();

/** Fields that a provider takes and the simulator has no use for. */
export function unread(names: string[]): Record<never, never> {
  return Object.fromEntries(names.map((name) => [name, anything]));
}

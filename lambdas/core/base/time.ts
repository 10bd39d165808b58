export const MINUTE_MS = 60_000;
export const DAY_MS = 86_400_000;
export const DAY_SECONDS = 86_400;

/** `2026-12-21T09:30:00.000Z`. Such texts sort by time. */
export function isoTime(atMs: number): string {
  return new Date(atMs).toISOString();
}

/** `2026-12-21`, in UTC. */
export function dayOf(atMs: number): string {
  return isoTime(atMs).slice(0, 10);
}

/** The milliseconds to wait between tries, each longer than the last up to `longestMs`. It never ends. */
export function* growingPauses({
  firstMs,
  longestMs,
  factor = 2,
}: {
  firstMs: number;
  longestMs: number;
  factor?: number;
}): Generator<number, never> {
  for (let pauseMs = firstMs; ; pauseMs = Math.min(pauseMs * factor, longestMs)) yield pauseMs;
}

export interface Clock {
  /** Epoch milliseconds. */
  now(): number;
}

import * as z from 'zod';
import { invalidRequest } from '../../core/base/errors.ts';
import { DAY_MS, isoTime } from '../../core/base/time.ts';

const MAX_DAYS = 366;
/** ISO 8601 in UTC, as records have it, so that they compare as text. `to` is not part of the period. */
export interface Period {
  from: string;
  to: string;
}

/** For a search by request id alone. */
export const ANY_TIME: Period = { from: isoTime(0), to: '9999-12-31T00:00:00.000Z' };

const FORMS = [z.iso.date(), z.iso.datetime({ offset: true })];

export const monthSchema = z.string().regex(/^2\d{3}-(0[1-9]|1[0-2])$/, 'must be a month, such as 2026-03');

export const instantSchema = z
  .string()
  .refine(
    (text) => text.startsWith('2') && FORMS.some((form) => form.safeParse(text).success),
    'must be a date or a time with its zone, such as 2026-03-01 or 2026-03-01T09:30:00Z',
  );

/** Without `to` it runs to the end of today, and without `from` it lasts 30 days. */
export function periodOf({ from, to }: Partial<Period>, nowMs: number): Period {
  const toMs = to === undefined ? (Math.floor(nowMs / DAY_MS) + 1) * DAY_MS : Date.parse(to);
  const fromMs = from === undefined ? toMs - 30 * DAY_MS : Date.parse(from);
  if (fromMs >= toMs) throw invalidRequest('from', `must be before the period's end, ${isoTime(toMs)}`);
  if (toMs - fromMs > MAX_DAYS * DAY_MS) throw invalidRequest('from', `a period is at most ${MAX_DAYS} days`);
  return { from: isoTime(fromMs), to: isoTime(toMs) };
}

/** Without `to` it runs until now, and without `from` it lasts 24 hours. */
export function periodOrLastDay({ from, to }: Partial<Period>, nowMs: number): Period {
  const end = to ?? isoTime(nowMs);
  return periodOf({ from: from ?? isoTime(Date.parse(end) - DAY_MS), to: end }, nowMs);
}

/** For a file's name: the first and the last day that the period touches. */
export function daysOf({ from, to }: Period): string {
  const [first, last] = [from.slice(0, 10), isoTime(Date.parse(to) - 1).slice(0, 10)];
  return first === last ? first : `${first}-to-${last}`;
}

export function monthOf(instant: string): Period {
  const [year = 0, month = 0] = instant.split('-', 2).map(Number);
  return { from: isoTime(Date.UTC(year, month - 1)), to: isoTime(Date.UTC(year, month)) };
}

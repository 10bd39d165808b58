import { plainUsd } from '../../core/base/money.ts';
import { DAY_MS, dayOf, isoTime } from '../../core/base/time.ts';
import type { SpendJump } from '../../core/contracts/config/alerts.ts';
import type { Job } from '../../core/contracts/ports.ts';
import { alertsSince, createAlerts, type NewAlert } from '../../core/infra/alerts.ts';
import { createQueryRunner, type Sql, type TextRow } from '../../core/infra/audit/athena.ts';
import { chargesSql, SHADOW_PAYER } from '../../core/infra/audit/charges.ts';
import { KEY, person } from '../../core/infra/audit/expressions.ts';
import { auditViewSql, partitionFilter } from '../../core/infra/audit/view.ts';
import type { Platform } from '../../core/infra/platform.ts';

const DAYS_BEFORE = 7;
/** When everyone's spend jumps, the largest few say so. The rest follow in later hours. */
const RAISED_AT_ONCE = 10;
const QUERY_TIMEOUT_MS = 300_000;

/**
 * Each team, person and key whose last 24 hours stand out. A usual day is the mean of the days on which it spent at
 * least a tenth of its busiest, so that a weekend does not make every Monday a jump.
 */
function jumpsSql(nowMs: number, { factor, min_usd }: SpendJump): Sql {
  const starts = Array.from({ length: DAYS_BEFORE + 1 }, (_, age) => isoTime(nowMs - (age + 1) * DAY_MS));
  const period = { from: starts.at(-1) ?? '', to: isoTime(nowMs) };
  const text = `SELECT * FROM (
  SELECT team, subject, sum(CASE WHEN age = 0 THEN usd END) AS spent,
    coalesce(avg(CASE WHEN age > 0 AND usd * 10 >= busiest THEN usd END), 0) AS usual
  FROM (
    SELECT *, max(CASE WHEN age > 0 THEN usd END) OVER (PARTITION BY team, subject) AS busiest
    FROM (
      SELECT team, subject, CASE ${starts.map((_, age) => `WHEN request_timestamp >= ? THEN ${age}`).join(' ')} END AS age,
        CAST(sum(cost_usd) AS DOUBLE) AS usd
      FROM (${chargesSql(`(${auditViewSql(partitionFilter(period))})`)}) AS lines
      CROSS JOIN UNNEST(ARRAY['team=', 'user=' || ${person('user_id')}, 'key=' || ${KEY}]) AS subjects (subject)
      WHERE request_timestamp >= ? AND request_timestamp < ? AND kind <> 'adjustment' AND cost_usd > 0
        AND team <> '${SHADOW_PAYER}' AND subject IS NOT NULL
      GROUP BY 1, 2, 3
    ) AS days
  ) AS paced
  GROUP BY team, subject
) AS subjects WHERE spent >= ${factor} * greatest(usual, ${min_usd}) ORDER BY spent - usual DESC, subject DESC LIMIT 1000`;
  return { text, values: [...starts, period.from, period.to] };
}

function alertOf(row: TextRow, nowMs: number): NewAlert {
  const [scope = '', name] = String(row.subject).split(/=(.*)/s);
  const cents = (usd: unknown): number => Number(Number(usd).toFixed(2));
  const [team, spent, usual] = [String(row.team), cents(row.spent), cents(row.usual)];
  const who = { team: 'The team', user: `${name} in the team`, key: `The key ${name} of the team` }[scope];
  const before = usual > 0 ? `against ${plainUsd(usual)} on a usual day` : 'and nothing in the week before';
  const subject = `${team}/${row.subject}`;
  return {
    key: `spend_jump/${subject}/${dayOf(nowMs)}`,
    type: 'spend_jump',
    severity: 'warning',
    team,
    message: `${who} ${team} spent ${plainUsd(spent)} in the last 24 hours, ${before}.`,
    detail: { subject, ...(name && { [scope]: name }), spent_usd: spent, usual_usd: usual },
  };
}

/** Runs every hour. A jump stays in view for 24 of them, and is told once. */
export function createPaceJob(platform: Platform): Job {
  const run = createQueryRunner(platform, QUERY_TIMEOUT_MS);
  const alerts = createAlerts(platform);
  return async () => {
    const rule = (await platform.config.current()).alerts.spend_jump;
    if (!rule) return;
    const nowMs = platform.clock.now();
    const jumps = (await run(jumpsSql(nowMs, rule))).map((row) => alertOf(row, nowMs));
    if (jumps.length === 0) return;
    const recent = await alertsSince(platform.store, nowMs - DAY_MS);
    const told = new Set(recent.filter(({ type }) => type === 'spend_jump').map(({ detail }) => detail?.subject));
    const news = jumps.filter(({ detail }) => !told.has(detail?.subject));
    for (const alert of news.slice(0, RAISED_AT_ONCE)) await alerts.raise(alert);
  };
}

import { createQueryRunner } from '../../core/infra/audit/athena.ts';
import type { Platform } from '../../core/infra/platform.ts';
import type { Actor } from '../actor.ts';
import { type AdminRoute, adminRoute } from '../route.ts';
import { type Period, periodOrLastDay } from './period.ts';

type Run = ReturnType<typeof createQueryRunner>;

interface DayReport<Query, Reply>
  extends Pick<AdminRoute<Query, undefined, Reply>, 'path' | 'summary' | 'roles' | 'query' | 'reply'> {
  read(run: Run, actor: Actor, query: Query, period: Period): Promise<NoInfer<Reply>>;
}

/** A report from the audit log, about the last 24 hours unless a period is asked for. */
export function dayReportRoute<Query extends Partial<Period>, Reply extends Period>(
  platform: Platform,
  { read, summary, ...route }: DayReport<Query, Reply>,
): AdminRoute {
  const run = createQueryRunner(platform);
  return adminRoute<Query, undefined, Period>({
    ...route,
    method: 'GET',
    summary: `${summary}. Default: the last 24 hours`,
    handle: async ({ actor, query }) => ({
      body: await read(run, actor, query, periodOrLastDay(query, platform.clock.now())),
    }),
  });
}

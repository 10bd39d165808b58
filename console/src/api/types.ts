import type { Budget as BudgetSettings } from '../../../lambdas/core/contracts/config/budget.ts';
import type { RateLimit as RateLimitSettings } from '../../../lambdas/core/contracts/config/limits.ts';
import type { Pricing } from '../../../lambdas/core/contracts/config/pricing.ts';
import type { Route as RouteSettings } from '../../../lambdas/core/contracts/config/route.ts';
import type { SubjectLimit } from '../../../lambdas/core/contracts/config/subject-limit.ts';
import type { Team as TeamSettings } from '../../../lambdas/core/contracts/config/team.ts';
import type { UseCase as UseCaseSettings } from '../../../lambdas/core/contracts/config/use-case.ts';

export type { ShownAlert as Alert } from '../../../lambdas/admin/replies/alerts.ts';
export type { ShownApproval as Approval } from '../../../lambdas/admin/replies/approvals.ts';
export type { Me } from '../../../lambdas/admin/replies/people.ts';
export type { AuditRecord } from '../../../lambdas/core/contracts/audit-record.ts';
export type { RouteNode } from '../../../lambdas/core/contracts/config/route.ts';
export type { Figures, OrgUsage as Usage, Unit } from '../../../lambdas/core/contracts/usage-report.ts';

import type { Unit } from '../../../lambdas/core/contracts/usage-report.ts';

export interface Stored {
  id: string;
  source: 'static' | 'dynamodb';
  etag: string;
  updated_at?: string;
  warnings?: string[];
}

export type Standing = Partial<
  Record<`${'spent' | 'held' | 'in_doubt' | 'remaining' | 'forecast'}_${Unit}`, number | null>
> & {
  id: string;
  utilization_pct?: number;
  subject_limit?: SubjectLimit;
  exhausted?: boolean;
  counts_since: string;
  forecast_exhausted_at?: string | null;
  period_start: string;
  resets_at: string;
};

/** `top_subjects` is there when each team, user or key has a counter of its own. */
export type Budget = BudgetSettings & Stored & Standing & { subject_count?: number; top_subjects?: Standing[] };
export type RateLimit = RateLimitSettings & Stored;
export type Route = RouteSettings & Stored & { built_in: boolean };
export type UseCase = UseCaseSettings & Stored;
export type Team = TeamSettings &
  Stored & { clients: { client_id: string; use_case?: string; valid_until?: string }[] };
export type Price = Partial<Pricing> & Stored & { provider: string; model: string; priced: boolean; used_by: string[] };

export interface Model {
  id: string;
  kind: string;
}

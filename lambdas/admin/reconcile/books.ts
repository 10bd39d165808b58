import type { Period } from '../audit/period.ts';
import type { Billable, Terms } from '../replies/reconcile.ts';

/** The gateway's side of a comparison. */
export interface Books {
  terms(): Promise<Terms>;
  billable(period: Period): Promise<Billable>;
  /** What a budget has in doubt now, in USD. */
  inDoubt(budgetId: string): Promise<number>;
}

type Get = <Reply>(path: string, query?: Record<string, string>) => Promise<Reply>;

/** Through the admin API, so that the bill stays where it is and no request's limits bound its size. */
export function booksAt(get: Get): Books {
  return {
    terms: () => get('/audit/billable/terms'),
    billable: (period) => get('/audit/billable', { ...period }),
    inDoubt: (id) =>
      get<{ in_doubt_usd?: number }>(`/budgets/${encodeURIComponent(id)}`).then(
        (budget) => budget.in_doubt_usd ?? 0,
        (error) => (error?.status === 404 ? 0 : Promise.reject(error)),
      ),
  };
}

import { type AdminClient, adminPath } from '../admin-client.ts';
import { type DemoCall, demoCall } from './calls.ts';

/** The name of its use case, of that one's budget and rate limit, and of its keys. */
const NAME = 'demo-pilot';
const DESCRIPTION = 'A pilot that has outgrown its budget';
/** The first is the name that a laptop's sign-in page suggests, whose own usage then has something in it. */
const USERS = ['admin', 'demo-analyst'];
const CALLS_PER_KEY = 3;
const LIMIT_TOKENS = 4000;

/** Two people's keys, a budget that they use enough of for an alert, and a request for more. No other call meets them. */
export async function addDemoLimits(
  api: AdminClient,
  { team, models }: { team: string; models: string[] },
  post: (call: DemoCall, headers: Record<string, string>) => Promise<unknown>,
): Promise<void> {
  if ((await api.list('/use-cases')).some(({ id }) => id === NAME)) return;
  const reach = { description: DESCRIPTION, team, use_case: NAME };
  const budget = { ...reach, scope: 'team', limit_tokens: LIMIT_TOKENS, alert_thresholds: [25, 80] };
  await api.call('PUT', adminPath`/use-cases/${NAME}`, { body: { team, description: DESCRIPTION } });
  await api.call('PUT', adminPath`/budgets/${NAME}`, { body: budget });
  await api.call('PUT', adminPath`/rate-limits/${NAME}`, { body: { ...reach, scope: 'user', rpm: 20 } });
  for (const user of USERS) {
    const body = { name: NAME, user, use_case: NAME };
    const { key } = await api.call<{ key: string }>('POST', adminPath`/teams/${team}/keys`, { body });
    for (let index = 0; index < CALLS_PER_KEY; index++) {
      await post(demoCall(index + 4, models[0] ?? '', true), {
        authorization: `Bearer ${key}`,
        'x-correlation-id': NAME,
      });
    }
  }
  const value = { ...budget, limit_tokens: LIMIT_TOKENS * 10 };
  const reason = 'The pilot is opening to the whole team.';
  await api.call('POST', '/approvals', { body: { resource: 'budgets', item: NAME, value, reason } });
}

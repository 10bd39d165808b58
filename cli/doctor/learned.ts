import type { Learned } from '../../lambdas/admin/replies/learned.ts';
import { messageOf } from '../../lambdas/core/base/errors.ts';
import { createAdminClient } from '../admin-client.ts';
import type { Profile } from '../profile.ts';
import type { Finding } from './finding.ts';

/** One finding for each deployment whose provider has corrected what the gateway knew of it. */
export async function checkLearned(profile: Profile): Promise<Finding[]> {
  try {
    const learned = await createAdminClient(profile).list<Learned>('/routing/status/learned');
    return [...Map.groupBy(learned, ({ deployment }) => deployment)].map(([deployment, lessons]) => ({
      check: `learned of ${deployment}`,
      status: 'warning',
      detail: [...new Set(lessons.map(({ meaning }) => meaning))].join(' '),
      fix: "Calls are repaired meanwhile. Correct the model's entry to spare them a refusal every few hours.",
    }));
  } catch (error) {
    return [{ check: 'learned', status: 'skipped', detail: messageOf(error) }];
  }
}

import * as z from 'zod';
import type { Platform } from '../../core/infra/platform.ts';
import { readResults } from '../../core/prompts/eval-results.ts';
import { startEval } from '../../core/prompts/eval-runs.ts';
import { createPromptStore } from '../../core/prompts/prompt-store.ts';
import type { PromptHead, PromptVersion } from '../../core/prompts/records.ts';
import { READERS, WRITERS } from '../actor.ts';
import { auditChange, findVersion } from '../prompts/lookup.ts';
import { presentEval } from '../prompts/view.ts';
import { type AdminRoute, adminRoute } from '../route.ts';

export function evalRoutes(platform: Platform): AdminRoute[] {
  const { clock } = platform;
  const store = createPromptStore(platform);

  async function describeEval(head: PromptHead, version: PromptVersion): Promise<object> {
    return presentEval(
      head,
      version,
      version.eval ? await readResults(platform, version.eval.run_id) : [],
      clock.now(),
    );
  }

  return [
    adminRoute({
      method: 'POST',
      path: '/prompts/:id/versions/:version/eval',
      summary: "Start or resume a version's eval. One that has passed is run anew only with `again`",
      roles: WRITERS,
      body: z.strictObject({ again: z.boolean().default(false) }),
      async handle(request) {
        const { head, version } = await findVersion(store, request);
        const started = await startEval(platform, store, version, {
          by: request.actor.id,
          again: request.body.again,
          kind: 'eval',
        });
        auditChange(request, 'eval', head, { version: version.version, run_id: started.eval?.run_id });
        return { status: started.eval?.status === 'running' ? 202 : 200, body: await describeEval(head, started) };
      },
    }),
    adminRoute({
      method: 'GET',
      path: '/prompts/:id/versions/:version/eval',
      summary: "The progress, scores and failed cases of a version's latest eval",
      roles: READERS,
      async handle(request) {
        const { head, version } = await findVersion(store, request);
        return { body: await describeEval(head, version) };
      },
    }),
  ];
}

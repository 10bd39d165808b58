import * as z from 'zod';
import { GatewayError } from '../../core/base/errors.ts';
import { writeAdoptedId } from '../../core/identity/adopted-keys.ts';
import { readKey, writeNewKey } from '../../core/identity/api-keys.ts';
import type { Platform } from '../../core/infra/platform.ts';
import { ADMINS } from '../actor.ts';
import { keyReply } from '../replies/keys.ts';
import { type AdminRoute, adminRoute } from '../route.ts';
import { describeKey } from './describe.ts';
import { draftKey, newKeySchema } from './make-key.ts';

const adoptionSchema = newKeySchema.extend({
  sha256: z
    .string()
    .regex(/^[\da-f]{64}$/, 'must be 64 lower-case hexadecimal digits')
    .describe('Of the whole key, which starts with sk-'),
});

/** For admins alone: nothing shows that the key is hard to guess. */
export function adoptKeyRoute(platform: Platform): AdminRoute {
  const { store, clock } = platform;
  return adminRoute({
    method: 'POST',
    path: '/teams/:id/keys/adopt',
    summary: 'Make a key that LiteLLM issued work here. One that is here already is left as it is',
    roles: ADMINS,
    body: adoptionSchema,
    reply: keyReply,
    async handle(request) {
      const { sha256, ...wanted } = request.body;
      const draft = draftKey(request, { team: request.param('id'), wanted, once: sha256 }, clock.now());
      const stored = { ...draft.stored, hash: sha256 };
      const earlier = await readKey(store, stored.id);
      if (earlier) return { body: describeKey(earlier, request.config, clock.now()) };
      request.audit({
        action: 'adopt',
        resource: 'keys',
        id: stored.id,
        team: stored.team,
        before: null,
        after: wanted,
      });
      if (!(await writeAdoptedId(store, sha256, stored.id)))
        throw new GatewayError('conflict', 'Another team has this key.');
      await writeNewKey(store, stored);
      return { status: 201, body: describeKey(stored, request.config, clock.now()) };
    },
  });
}

import { Validator } from '@cfworker/json-schema';
import * as z from 'zod';
import { waysOf } from '../../lambdas/admin/replies/common.ts';
import type { AdminReply, AdminRoute } from '../../lambdas/admin/route.ts';

const validators = new WeakMap<z.ZodType, Validator>();

/** How a reply differs from its declaration. Unlike the published schema, this one allows no field that it lacks. */
export function departures(declared: z.ZodType, { body, headers }: AdminReply): string[] {
  const { json, files, canBeEmpty } = waysOf(declared);
  if (body === undefined) return canBeEmpty ? [] : ['it has no body'];
  if (typeof body === 'string' || body instanceof Uint8Array || body instanceof ReadableStream) {
    const type = headers?.['content-type'] ?? '';
    return files.some((each) => type.startsWith(each)) ? [] : [`it is a file of the type "${type}"`];
  }
  if (!json) return ['it is JSON'];
  if (!validators.has(declared)) {
    validators.set(declared, new Validator(z.toJSONSchema(json, { unrepresentable: 'any' }) as any, '2020-12'));
  }
  const { errors } = validators.get(declared)!.validate(JSON.parse(JSON.stringify(body)));
  return errors.map(({ instanceLocation, error }) => `${instanceLocation}: ${error}`);
}

/** Notes in `found` each reply that is not what its route declares. */
export function checkingReplies(found: Set<string>) {
  return (route: AdminRoute): AdminRoute => ({
    ...route,
    async handle(request) {
      const reply = await route.handle(request);
      const wrong = departures(route.reply, reply);
      if (wrong.length > 0) found.add(`${route.method} ${route.path}: ${wrong.join(' ')}`);
      return reply;
    },
  });
}

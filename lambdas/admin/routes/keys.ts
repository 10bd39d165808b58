import * as z from 'zod';
import { GatewayError, invalidRequest } from '../../core/base/errors.ts';
import { DAY_MS, isoTime } from '../../core/base/time.ts';
import { userIdSchema } from '../../core/contracts/config/common.ts';
import { predatesTeam } from '../../core/contracts/team-life.ts';
import { readAdoptedId } from '../../core/identity/adopted-keys.ts';
import {
  type ApiKey,
  changeKey,
  findKey,
  keyStatus,
  listKeys,
  readKey,
  writeNewKey,
} from '../../core/identity/api-keys.ts';
import { teamsOfGroups } from '../../core/identity/groups.ts';
import { noteSignIn } from '../../core/identity/people.ts';
import type { Platform } from '../../core/infra/platform.ts';
import { canSee, PEOPLE, personOf, READERS, WRITERS } from '../actor.ts';
import { toCsv } from '../audit/csv.ts';
import { adoptKeyRoute } from '../keys/adopt-route.ts';
import { describeKey, describeKeys } from '../keys/describe.ts';
import { draftKey, type KeyOrder, newKeySchema } from '../keys/make-key.ts';
import type { Page } from '../paging.ts';
import { pageById, pageQuerySchema } from '../paging.ts';
import { noContent, pageOf } from '../replies/common.ts';
import type { NewKey, ShownKey } from '../replies/keys.ts';
import { keyImportReply, keyReply, newKeyReply, revokedKeyReply } from '../replies/keys.ts';
import { type AdminReply, type AdminRequest, type AdminRoute, adminRoute } from '../route.ts';
import { teamIn } from '../teams/lookup.ts';

const MAX_PERSONAL_KEYS = 10;

const listQuery = pageQuerySchema.extend({ user: userIdSchema.optional(), created_by: userIdSchema.optional() });

async function list(
  platform: Platform,
  request: AdminRequest<z.output<typeof listQuery>>,
  team?: string,
): Promise<AdminReply<Page<ShownKey>>> {
  const { user, created_by: maker } = request.query;
  const keys = (await listKeys(platform.store, team))
    .filter((key) => canSee(request.actor, key.team) && key.user === (user ?? key.user))
    .filter((key) => !predatesTeam(request.config, key.team, key.created_at))
    .filter((key) => maker === undefined || key.created_by === `user:${maker}`);
  const page = pageById(keys, request.query);
  return { body: { ...page, items: await describeKeys(platform, request.config, page.items) } };
}

async function create(platform: Platform, request: AdminRequest, order: KeyOrder): Promise<AdminReply<NewKey>> {
  const sent = request.headers['idempotency-key'];
  const draft = draftKey(request, { ...order, once: sent && `${request.actor.id} ${sent}` }, platform.clock.now());
  const { id, team } = draft.stored;
  request.audit({ action: 'create', resource: 'keys', id, team, before: null, after: order.wanted });
  if (!(await writeNewKey(platform.store, draft.stored))) {
    throw new GatewayError('conflict', `This request has made the key ${id} already. If you lack its text, revoke it.`);
  }
  return {
    status: 201,
    body: { ...describeKey(draft.stored, request.config, platform.clock.now()), key: draft.secret },
  };
}

async function revoke(platform: Platform, { audit, config }: AdminRequest, key: ApiKey): Promise<ShownKey> {
  const { store, clock } = platform;
  const [before, revoked_at] = [describeKey(key, config, clock.now()), key.revoked_at ?? isoTime(clock.now())];
  audit({ action: 'revoke', resource: 'keys', id: key.id, team: key.team, before, after: { revoked_at } });
  // Its budget stays: a process that has not yet seen the revocation must still be held to it.
  await changeKey(store, key.id, 'revoked_at', revoked_at);
  const revoked = { ...key, revoked_at };
  // Whoever revokes a leaked key wants to know if it was used. Failing to learn that must not look like a failed revocation.
  const [shown] = await describeKeys(platform, config, [revoked]).catch(() => []);
  return shown ?? describeKey(revoked, config, clock.now());
}

export function teamKeyRoutes(platform: Platform): AdminRoute[] {
  return [
    adminRoute({
      method: 'GET',
      path: '/teams/:id/keys',
      summary: "List a team's API keys",
      roles: READERS,
      query: listQuery,
      reply: pageOf(keyReply),
      handle: (request) => list(platform, request, teamIn(request).id),
    }),
    adminRoute({
      method: 'POST',
      path: '/teams/:id/keys',
      summary: 'Make an API key. It is shown once, and stored hashed. An Idempotency-Key header makes it only once',
      roles: WRITERS,
      body: newKeySchema,
      reply: newKeyReply,
      handle: (request) => create(platform, request, { team: request.param('id'), wanted: request.body }),
    }),
    adoptKeyRoute(platform),
    adminRoute({
      method: 'DELETE',
      path: '/teams/:id/keys/:key',
      summary: 'Revoke an API key',
      roles: WRITERS,
      reply: noContent,
      async handle(request) {
        const { id: team } = teamIn(request);
        const key = await readKey(platform.store, request.param('key'));
        if (key?.team !== team) throw new GatewayError('not_found', `The team "${team}" has no key with that id.`);
        await revoke(platform, request, key);
        return { status: 204 };
      },
    }),
  ];
}

export function keyRoutes(platform: Platform): AdminRoute[] {
  const { store } = platform;
  return [
    adminRoute({
      method: 'GET',
      path: '/keys',
      summary: 'List API keys across teams',
      roles: READERS,
      query: listQuery,
      reply: pageOf(keyReply),
      handle: (request) => list(platform, request),
    }),
    adminRoute({
      method: 'POST',
      path: '/keys/revoke',
      summary: 'Revoke an API key by its text. Whoever has that could use the key, so anyone who is signed in may',
      roles: PEOPLE,
      body: z.strictObject({ key: z.string().trim().min(1).max(1000) }),
      reply: revokedKeyReply,
      async handle(request) {
        const key = await findKey(
          request.body.key,
          (id) => readKey(store, id),
          (sha256) => readAdoptedId(store, sha256),
        );
        if (!key) throw new GatewayError('not_found', 'This is not a key of this gateway. Check that it is whole.');
        const shown = await revoke(platform, request, key);
        return { body: canSee(request.actor, key.team) ? shown : { id: key.id, status: shown.status } };
      },
    }),
    adminRoute({
      method: 'POST',
      path: '/keys/import',
      summary: 'Make a key for each row of a CSV file, unless its team, user and name have an active one',
      roles: WRITERS,
      body: z.strictObject({ csv: z.string(), team: z.string().optional().describe('For the rows that name none') }),
      reply: keyImportReply,
      async handle(request) {
        const { importKeys } = await import('../keys/import-keys.ts');
        const items = await importKeys(platform, request);
        const csv = toCsv(
          ['team', 'user', 'name', 'result', 'id', 'key'],
          items.map((item) => ({ ...item })),
        );
        return { body: { items, next_cursor: null, csv } };
      },
    }),
  ];
}

export function personalKeyRoutes(platform: Platform): AdminRoute[] {
  const { store, clock } = platform;
  return [
    adminRoute({
      method: 'POST',
      path: '/me/keys',
      summary: 'Make an API key that calls as yourself, in a team that has personal_key_days',
      roles: ['person'],
      body: newKeySchema
        .pick({ name: true, allowed_models: true, expires_at: true })
        .extend({ team: z.string().optional().describe("Default: your session's") }),
      reply: newKeyReply,
      async handle(request) {
        const { actor, config } = request;
        const { user, signIn } = personOf(actor);
        const { team = signIn.session?.team ?? '', ...asked } = request.body;
        const days = teamsOfGroups(config, signIn.groups).includes(team) && config.teams[team]?.personal_key_days;
        if (!days) throw new GatewayError('forbidden', `"${team}" is not a team of yours that allows personal keys.`);
        const latestMs = clock.now() + days * DAY_MS;
        const { expires_at = isoTime(latestMs) } = asked;
        if (Date.parse(expires_at) > latestMs) throw invalidRequest('expires_at', `must be within ${days} days.`);
        const own = (await listKeys(store, team)).filter((key) => key.personal && key.user === user);
        if (own.filter((key) => keyStatus(key, clock.now()) === 'active').length >= MAX_PERSONAL_KEYS) {
          throw new GatewayError('conflict', `You have ${MAX_PERSONAL_KEYS} keys in this team. Revoke one first.`);
        }
        await noteSignIn(store, user, signIn.groups, signIn.atMs);
        const asMember = { ...request, actor: { ...actor, teams: [team] } };
        return create(platform, asMember, { team, wanted: { ...asked, user, expires_at }, personal: true });
      },
    }),
    adminRoute({
      method: 'DELETE',
      path: '/me/keys/:key',
      summary: 'Revoke an API key that calls as yourself',
      roles: ['person'],
      reply: noContent,
      async handle(request) {
        const key = await readKey(store, request.param('key'));
        if (key?.user !== personOf(request.actor).user) throw new GatewayError('not_found', 'You have no such key.');
        await revoke(platform, request, key);
        return { status: 204 };
      },
    }),
  ];
}

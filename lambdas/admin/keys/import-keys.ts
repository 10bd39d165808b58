import { inParallel } from '../../core/base/in-parallel.ts';
import { errorFields } from '../../core/base/log.ts';
import { predatesTeam } from '../../core/contracts/team-life.ts';
import { keyStatus, listKeys, writeNewKey } from '../../core/identity/api-keys.ts';
import type { Platform } from '../../core/infra/platform.ts';
import type { ImportedKey } from '../replies/keys.ts';
import type { AdminRequest } from '../route.ts';
import { onLine, readKeyList } from './key-list.ts';
import { draftKey } from './make-key.ts';

/** The reply holds the only copy of each key, so it has to leave before API Gateway gives up at 29 seconds. */
const TIME_TO_MAKE_MS = 18_000;
const AT_ONCE = 16;

const identityOf = (team: string, { user, name }: { user?: string; name?: string }): string =>
  JSON.stringify([team, user, name]);

/** Checks every row, then makes a key for each whose team, user and name have no active one. */
export async function importKeys(
  platform: Platform,
  request: AdminRequest<unknown, { csv: string; team?: string }>,
): Promise<ImportedKey[]> {
  const nowMs = platform.clock.now();
  const listed = readKeyList(request.body.csv, request.body.team);
  const earlier = Map.groupBy(await listKeys(platform.store), (key) => identityOf(key.team, key));
  const rows = listed.map(({ line, team, wanted }) => {
    const identity = identityOf(team, wanted);
    const same = earlier.get(identity) ?? [];
    // Two runs at the same moment so come to the same id, and only one of them can store it.
    const draft = onLine(line, () => draftKey(request, { team, wanted, once: `${identity}${same.length}` }, nowMs));
    const id = same.find(
      (key) => keyStatus(key, nowMs) === 'active' && !predatesTeam(request.config, team, key.created_at),
    )?.id;
    const shown: ImportedKey = { line, team, user: wanted.user, name: wanted.name, result: 'not_made' };
    return { draft, shown: id === undefined ? shown : { ...shown, result: 'exists' as const, id } };
  });

  const missing = rows.filter(({ shown }) => shown.result === 'not_made');
  await inParallel(missing, AT_ONCE, async ({ draft, shown }) => {
    const outcome = (await writeNewKey(platform.store, draft.stored))
      ? { result: 'created', key: draft.secret }
      : { result: 'exists' };
    Object.assign(shown, outcome, { id: draft.stored.id });
    return platform.clock.now() < nowMs + TIME_TO_MAKE_MS;
  }).catch((error: unknown) => platform.log.error('Some listed keys were not made', errorFields(error)));

  const made = rows.flatMap(({ shown }) => (shown.result === 'created' ? [shown.id] : []));
  const [team, ...others] = new Set(listed.map((row) => row.team));
  request.audit({ action: 'import', resource: 'keys', team: others.length > 0 ? undefined : team, after: made });
  return rows.map(({ shown }) => shown);
}

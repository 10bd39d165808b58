import { isoTime } from '../../core/base/time.ts';
import type { Config } from '../../core/contracts/config/config.ts';
import { predatesTeam } from '../../core/contracts/team-life.ts';
import { type ApiKey, keyStatus, listKeys } from '../../core/identity/api-keys.ts';
import { teamsOfGroups } from '../../core/identity/groups.ts';
import { type LastCall, listPeople, type Person, readLastCalls, readPerson } from '../../core/identity/people.ts';
import { listSessions, type Session } from '../../core/identity/sessions.ts';
import type { Platform } from '../../core/infra/platform.ts';
import { type Actor, canSee } from '../actor.ts';
import type { UserSummary } from '../replies/people.ts';

/** What is known of one person, as far as the reader may see it. */
export interface Entry {
  person: Person;
  teams: string[];
  keys: ApiKey[];
  sessions: Session[];
  calls: LastCall[];
}

export function summaryOf({ person, teams, keys, sessions, calls }: Entry, nowMs: number): UserSummary {
  const times = calls.map(({ at }) => at).sort();
  return {
    id: person.id,
    status: person.suspension ? 'suspended' : 'active',
    suspension: person.suspension,
    teams,
    active_keys: keys.filter((key) => keyStatus(key, nowMs) === 'active').length,
    active_sessions: sessions.length,
    last_sign_in_at: person.signedInAtMs === undefined ? null : isoTime(person.signedInAtMs),
    last_call_at: times.at(-1) ?? null,
  };
}

/** Whoever has signed in, has a key, has called or was suspended. With `only`, that one person. */
export async function readDirectory(
  { store, clock }: Platform,
  { actor, config }: { actor: Actor; config: Config },
  only?: string,
): Promise<Entry[]> {
  const [people, keys, sessions, calls] = await Promise.all([
    only === undefined ? listPeople(store) : readPerson(store, only).then((person) => [person]),
    listKeys(store),
    listSessions(store, clock.now(), only),
    readLastCalls(store, only),
  ]);
  const byUser = <Item extends { user?: string; team?: string }>(
    items: Item[],
    time: (item: Item) => string,
  ): Map<string | undefined, Item[]> =>
    Map.groupBy(
      items.filter((item) => canSee(actor, item.team) && !predatesTeam(config, item.team, time(item))),
      ({ user }) => user,
    );
  const keysOf = byUser(keys, (key) => key.created_at);
  const sessionsOf = byUser(sessions, (session) => session.created_at);
  const callsOf = byUser(calls, (call) => call.at);
  const stored = new Map(people.map((person) => [person.id, person]));
  const ids = only === undefined ? new Set([...stored.keys(), ...keysOf.keys(), ...callsOf.keys()]) : [only];
  return [...ids].flatMap((id) => {
    if (id === undefined) return [];
    const person = stored.get(id) ?? { id, groups: [] };
    const own = { keys: keysOf.get(id) ?? [], sessions: sessionsOf.get(id) ?? [], calls: callsOf.get(id) ?? [] };
    const used = [...own.keys, ...own.calls].map(({ team }) => team);
    const teams = [...new Set([...teamsOfGroups(config, person.groups), ...used])].filter(
      (team) => config.teams[team] && canSee(actor, team),
    );
    const isKnown =
      used.length + Object.keys(person.limits ?? {}).length > 0 ||
      (person.suspension ?? person.signedInAtMs) !== undefined;
    const isShown = id === actor.userId || (actor.teams ? teams.length > 0 : isKnown);
    return isShown ? [{ person, teams, ...own }] : [];
  });
}

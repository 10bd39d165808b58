import { hash } from 'node:crypto';
import { isoTime } from '../base/time.ts';
import type { SubjectLimits } from '../contracts/config/subject-limit.ts';
import { GetCommand, PutCommand, UpdateCommand } from '../infra/store/commands.ts';
import { readPartition, unlessConditionFails } from '../infra/store/operations.ts';
import { ITEM_FORMAT_VERSION, type Store } from '../infra/store/tables.ts';
import { Update } from '../infra/store/update.ts';
import { createRecall } from './recall.ts';

/** In the config table, so that a suspension holds in every region. */
const PEOPLE_PARTITION = 'people';
/** In the ledger table. A digit follows, since one partition takes only 1,000 writes a second. */
const LAST_CALL_PREFIX = 'lastcall#';

export interface Suspension {
  at: string;
  by: string;
  reason?: string;
}

/** Everyone is a person, whether or not anything is stored about them. */
export interface Person {
  id: string;
  suspension?: Suspension;
  /** As of their latest sign-in, which so also decides for their earlier sessions. */
  groups: string[];
  signedInAtMs?: number;
  /** By `personalLimitName`. */
  limits?: SubjectLimits;
}

/** An issuer's name for a person may be longer than a key can be. */
export const personKey = (id: string): string => hash('sha256', id, 'hex').slice(0, 32);

type Item = Record<string, string>;

const LIMIT_PREFIX = 'limit:';

function personIn(item: Item): Person {
  const limits = Object.entries(item).filter(([name]) => name.startsWith(LIMIT_PREFIX));
  return {
    limits: Object.fromEntries(limits.map(([name, text]) => [name.slice(LIMIT_PREFIX.length), JSON.parse(text)])),
    id: String(item.id),
    suspension: item.suspension && JSON.parse(item.suspension),
    groups: JSON.parse(item.groups ?? '[]'),
    signedInAtMs: item.signed_in_at === undefined ? undefined : Date.parse(item.signed_in_at),
  };
}

export async function readPerson(store: Store, id: string): Promise<Person> {
  const Key = { pk: PEOPLE_PARTITION, sk: personKey(id) };
  const { Item } = await store.client.send(
    new GetCommand({ TableName: store.tables.config, Key, ConsistentRead: true }),
  );
  return personIn(Item ?? { id });
}

export const knownPeople = createRecall('people', readPerson);

export async function listPeople(store: Store): Promise<Person[]> {
  return (await readPartition<Item>(store, 'config', PEOPLE_PARTITION)).map(personIn);
}

/** Each fact is an attribute of its own, so that a sign-in cannot undo a suspension that is made meanwhile. */
async function updatePerson(store: Store, id: string, update: Update): Promise<void> {
  const command = new UpdateCommand({
    TableName: store.tables.config,
    Key: { pk: PEOPLE_PARTITION, sk: personKey(id) },
    ...update.set('id', id).set('v', ITEM_FORMAT_VERSION).expressions(),
  });
  await knownPeople.changing(store, id, unlessConditionFails(store.client.send(command)));
}

export function setSuspension(store: Store, id: string, suspension: Suspension | undefined): Promise<void> {
  const update = new Update();
  if (suspension) update.set('suspension', JSON.stringify(suspension));
  else update.remove('suspension').ifPresent('pk');
  return updatePerson(store, id, update);
}

/** Undefined removes one. */
export function setPersonalLimits(store: Store, id: string, changes: Partial<SubjectLimits>): Promise<void> {
  const update = new Update();
  for (const [name, limit] of Object.entries(changes)) {
    if (limit) update.set(LIMIT_PREFIX + name, JSON.stringify(limit));
    else update.remove(LIMIT_PREFIX + name);
  }
  return updatePerson(store, id, update);
}

export function noteSignIn(store: Store, id: string, groups: string[], atMs: number): Promise<void> {
  const at = isoTime(atMs);
  const update = new Update().set('groups', JSON.stringify(groups)).set('signed_in_at', at);
  return updatePerson(store, id, update.ifAbsentOr('signed_in_at', '<=', at));
}

/** When a person last called as one team. */
export interface LastCall {
  user: string;
  team: string;
  at: string;
}

export async function writeLastCall(store: Store, call: LastCall): Promise<void> {
  const key = personKey(call.user);
  const Item = { pk: LAST_CALL_PREFIX + key[0], sk: `${key}#${call.team}`, v: ITEM_FORMAT_VERSION, call };
  await store.client.send(new PutCommand({ TableName: store.tables.ledger, Item }));
}

/** Of one person, or of everyone. */
export async function readLastCalls(store: Store, user?: string): Promise<LastCall[]> {
  const digits = user === undefined ? '0123456789abcdef' : personKey(user).slice(0, 1);
  const reads = [...digits].map((digit) =>
    readPartition<{ call: LastCall }>(store, 'ledger', LAST_CALL_PREFIX + digit),
  );
  const calls = (await Promise.all(reads)).flat().map(({ call }) => call);
  return calls.filter((call) => call.user === (user ?? call.user));
}

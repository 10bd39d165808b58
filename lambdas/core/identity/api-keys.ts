import { hash, randomBytes, timingSafeEqual } from 'node:crypto';
import { personId } from '../base/person-id.ts';
import type { Budget } from '../contracts/config/budget.ts';
import type { RateLimit } from '../contracts/config/limits.ts';
import type { SubjectLimits } from '../contracts/config/subject-limit.ts';
import { GetCommand, PutCommand, UpdateCommand } from '../infra/store/commands.ts';
import { queryAll, unlessConditionFails } from '../infra/store/operations.ts';
import { ITEM_FORMAT_VERSION, type Store } from '../infra/store/tables.ts';
import { ADOPTED_KEY_PREFIX } from './adopted-keys.ts';
import { createRecall } from './recall.ts';

const KEY_PREFIX = 'ghk_';
const KEY_PATTERN = /^ghk_([0-9a-f]{20})_[\w-]{43}$/;

/** In the config table. */
const KEYS_PARTITION = 'keys';
/** In the ledger table, so that the inference function needs no right to write configuration. */
const usePartition = (team: string): string => `keyuse#${team}`;

export interface ApiKey {
  id: string;
  team: string;
  /** SHA-256 of the whole key. The key has 256 random bits, so a slow hash would add nothing. */
  hash: string;
  name?: string;
  user?: string;
  /** Its user made it, and it works only while they are in the team. */
  personal?: true;
  use_case?: string;
  allowed_models?: string[];
  /** Its own. A key that has `own_limits` instead has them among the overrides, named by `keyLimitId`. */
  budget?: Budget;
  rate_limit?: RateLimit;
  own_limits?: ('budgets' | 'rate_limits')[];
  /** In place of the limits of budgets with the scope `key`. */
  budget_limits?: SubjectLimits;
  /** ISO 8601. Not `expires_at`, which is the table's TTL: an expired key stays listed. */
  valid_until?: string;
  created_at: string;
  created_by: string;
  revoked_at?: string;
}

const sha256 = (text: string): string => hash('sha256', text, 'hex');

/** A key's id starts with this, so one partition serves both a look-up by key and a list by team. */
const teamPrefix = (team: string): string => sha256(team).slice(0, 8);

/** The same `once` gives the same id, with another secret. */
export function generateKey(team: string, once?: string): { id: string; key: string; hash: string } {
  const id = `${teamPrefix(team)}${once ? sha256(once).slice(0, 12) : randomBytes(6).toString('hex')}`;
  const key = `${KEY_PREFIX}${id}_${randomBytes(32).toString('base64url')}`;
  return { id, key, hash: sha256(key) };
}

export function isApiKey(credential: string): boolean {
  return credential.startsWith(KEY_PREFIX) || credential.startsWith(ADOPTED_KEY_PREFIX);
}

/** The stored key that has this text. */
export async function findKey(
  text: string,
  read: (id: string) => Promise<ApiKey | undefined>,
  readAdoptedId: (sha256: string) => Promise<string | undefined>,
): Promise<ApiKey | undefined> {
  const id = text.startsWith(ADOPTED_KEY_PREFIX) ? await readAdoptedId(sha256(text)) : KEY_PATTERN.exec(text)?.[1];
  const key = id === undefined ? undefined : await read(id);
  return key && timingSafeEqual(Buffer.from(sha256(text)), Buffer.from(key.hash)) ? key : undefined;
}

export function keyStatus(key: ApiKey, nowMs: number): 'active' | 'expired' | 'revoked' {
  if (key.revoked_at !== undefined) return 'revoked';
  return key.valid_until !== undefined && Date.parse(key.valid_until) <= nowMs ? 'expired' : 'active';
}

/** A key may have been stored with its user's address in any case. */
const keyIn = ({ key }: { key: ApiKey }): ApiKey => ({ ...key, user: key.user && personId(key.user) });

export async function readKey(store: Store, id: string): Promise<ApiKey | undefined> {
  if (!/^[\da-f]{20}$/.test(id)) return undefined;
  const { Item } = await store.client.send(
    new GetCommand({ TableName: store.tables.config, Key: { pk: KEYS_PARTITION, sk: id }, ConsistentRead: true }),
  );
  return Item && keyIn(Item as { key: ApiKey });
}

export const knownKeys = createRecall('API keys', readKey);

/** False when another key has its id. */
export async function writeNewKey(store: Store, key: ApiKey): Promise<boolean> {
  const put = new PutCommand({
    TableName: store.tables.config,
    Item: { pk: KEYS_PARTITION, sk: key.id, v: ITEM_FORMAT_VERSION, key },
    ConditionExpression: 'attribute_not_exists(pk) OR #key.#hash = :hash',
    ExpressionAttributeNames: { '#key': 'key', '#hash': 'hash' },
    ExpressionAttributeValues: { ':hash': key.hash },
  });
  return (await unlessConditionFails(store.client.send(put))) !== undefined;
}

/** Sets one field, or with no value removes it, so that changes at the same moment do not undo each other. */
export async function changeKey<Field extends keyof ApiKey>(
  store: Store,
  id: string,
  field: Field,
  value: ApiKey[Field],
): Promise<void> {
  const update = new UpdateCommand({
    TableName: store.tables.config,
    Key: { pk: KEYS_PARTITION, sk: id },
    UpdateExpression: value === undefined ? 'REMOVE #key.#field' : 'SET #key.#field = :value',
    ExpressionAttributeNames: { '#key': 'key', '#field': field },
    ExpressionAttributeValues: value === undefined ? undefined : { ':value': value },
  });
  await knownKeys.changing(store, id, store.client.send(update));
}

/** Of one team, or of all. */
export async function listKeys(store: Store, team?: string): Promise<ApiKey[]> {
  const items = await queryAll<{ key: ApiKey }>(store, {
    TableName: store.tables.config,
    KeyConditionExpression: `pk = :pk${team === undefined ? '' : ' AND begins_with(sk, :team)'}`,
    ExpressionAttributeValues: { ':pk': KEYS_PARTITION, ':team': team && teamPrefix(team) },
    ConsistentRead: true,
  });
  return items.map(keyIn).filter((key) => key.team === (team ?? key.team));
}

export async function writeKeyUse(store: Store, key: Pick<ApiKey, 'id' | 'team'>, at: string): Promise<void> {
  const Item = { pk: usePartition(key.team), sk: key.id, v: ITEM_FORMAT_VERSION, at };
  await store.client.send(new PutCommand({ TableName: store.tables.ledger, Item }));
}

/** When each of a team's keys was last used, by key id. */
export async function readKeyUses(store: Store, team: string): Promise<Map<string, string>> {
  const items = await queryAll<{ sk: string; at: string }>(store, {
    TableName: store.tables.ledger,
    KeyConditionExpression: 'pk = :pk',
    ExpressionAttributeValues: { ':pk': usePartition(team) },
  });
  return new Map(items.map(({ sk, at }) => [sk, at]));
}

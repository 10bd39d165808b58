import { hash, randomBytes } from 'node:crypto';
import { DeleteCommand, GetCommand, PutCommand } from '../infra/store/commands.ts';
import { queryAll } from '../infra/store/operations.ts';
import { ITEM_FORMAT_VERSION, type Store, TTL_ATTRIBUTE } from '../infra/store/tables.ts';
import { personKey } from './people.ts';
import { createRecall } from './recall.ts';

/** In the config table, so that a session works in every region. */
const SESSIONS_PARTITION = 'sessions';
export const ACCESS_TOKEN_PREFIX = 'ghs_';

/** One device on which a person has signed in. */
export interface Session {
  id: string;
  user: string;
  /** Absent for someone who is in no team, and so can only use the admin API. */
  team?: string;
  scopes: string[];
  /** What the device called itself, and where it asked from. */
  device: string;
  source_ip?: string;
  created_at: string;
  ends_at: string;
}

/** Each token is an attribute, named by its hash, so that refreshes at the same moment do not conflict. */
export interface SessionItem {
  session: Session;
  /** The hash of the part that all its refresh tokens share. Absent until the device has fetched its first. */
  family?: string;
  /** Counts the rotations. */
  generation?: number;
  rotated_at_ms?: number;
  /** Its expiry in epoch milliseconds and its scopes, with spaces between them. */
  [access: `access:${string}`]: string | undefined;
  /** Its generation. */
  [refresh: `refresh:${string}`]: number | undefined;
}

/** Every secret here has 256 random bits, so a fast hash is enough. */
export const digest = (secret: string): string => hash('sha256', secret, 'base64url');
export const newSecret = (): string => randomBytes(32).toString('hex');

/** A session's id starts with this, so one partition serves both a look-up by token and a list by person. */
const prefixOf = (user: string): string => personKey(user).slice(0, 12);

export const newSessionId = (user: string): string => prefixOf(user) + randomBytes(6).toString('hex');
export const sessionKey = (id: string): { pk: string; sk: string } => ({ pk: SESSIONS_PARTITION, sk: id });

/** Of an access token or a refresh token. */
export function sessionIdOf(token: string): string | undefined {
  return /^gh[sr]_([\da-f]{24})(_[\da-f]{64}){1,2}$/.exec(token)?.[1];
}

export function accessIn(item: SessionItem, token: string): { expiresAtMs: number; scopes: string[] } | undefined {
  const [expiry, ...scopes] = item[`access:${digest(token)}`]?.split(' ') ?? [];
  return expiry === undefined ? undefined : { expiresAtMs: Number(expiry), scopes };
}

export const isOver = ({ ends_at }: Session, nowMs: number): boolean => Date.parse(ends_at) <= nowMs;

export async function readSession(store: Store, id: string): Promise<SessionItem | undefined> {
  const { Item } = await store.client.send(
    new GetCommand({ TableName: store.tables.config, Key: sessionKey(id), ConsistentRead: true }),
  );
  return Item as SessionItem | undefined;
}

export const knownSessions = createRecall('sessions', readSession);

export async function createSession(store: Store, session: Session): Promise<void> {
  const expiry = { [TTL_ATTRIBUTE]: Math.ceil(Date.parse(session.ends_at) / 1000) };
  const Item = { ...sessionKey(session.id), v: ITEM_FORMAT_VERSION, session, ...expiry };
  await store.client.send(new PutCommand({ TableName: store.tables.config, Item }));
}

export async function endSession(store: Store, id: string): Promise<void> {
  const command = new DeleteCommand({ TableName: store.tables.config, Key: sessionKey(id) });
  await knownSessions.changing(store, id, store.client.send(command));
}

/** The live sessions of one person, or of everyone. */
export async function listSessions(store: Store, nowMs: number, user?: string): Promise<Session[]> {
  const items = await queryAll<SessionItem>(store, {
    TableName: store.tables.config,
    KeyConditionExpression: `pk = :pk${user === undefined ? '' : ' AND begins_with(sk, :user)'}`,
    ExpressionAttributeValues: { ':pk': SESSIONS_PARTITION, ':user': user && prefixOf(user) },
    ConsistentRead: true,
  });
  return items
    .filter(({ family, session }) => family && !isOver(session, nowMs) && session.user === (user ?? session.user))
    .map(({ session }) => session);
}

import { hash } from 'node:crypto';
import { type Lesson, ruleOf } from '../formats/lessons/lessons.ts';
import { DeleteCommand, PutCommand } from '../infra/store/commands.ts';
import { readPartition } from '../infra/store/operations.ts';
import { ITEM_FORMAT_VERSION, type Store, TTL_ATTRIBUTE } from '../infra/store/tables.ts';

export interface StoredLesson extends Lesson {
  id: string;
  deployment: string;
  /** Whose call met the refusal. */
  team: string;
  learnedAtMs: number;
  expiresAtMs: number;
}

const PARTITION = 'lessons';
/** A provider that has since lifted a limit is found out within this time, at the cost of one refusal. */
const KEPT_MS = 6 * 3_600_000;

export function toStored(lesson: Lesson, deployment: string, team: string, nowMs: number): StoredLesson {
  const { rule, value, api, when } = lesson;
  const id = hash('sha256', JSON.stringify([deployment, rule, value, api, when]), 'hex').slice(0, 16);
  return { id, deployment, team, rule, value, api, when, learnedAtMs: nowMs, expiresAtMs: nowMs + KEPT_MS };
}

export async function readLessons(store: Store, nowMs: number): Promise<StoredLesson[]> {
  const items = await readPartition<{ lesson: StoredLesson }>(store, 'cache', PARTITION);
  return items.map(({ lesson }) => lesson).filter((lesson) => lesson.expiresAtMs > nowMs && ruleOf(lesson));
}

export async function writeLesson(store: Store, lesson: StoredLesson): Promise<void> {
  const expiry = Math.ceil(lesson.expiresAtMs / 1000);
  const Item = { pk: PARTITION, sk: lesson.id, v: ITEM_FORMAT_VERSION, [TTL_ATTRIBUTE]: expiry, lesson };
  await store.client.send(new PutCommand({ TableName: store.tables.cache, Item }));
}

export async function deleteLesson(store: Store, id: string): Promise<void> {
  await store.client.send(new DeleteCommand({ TableName: store.tables.cache, Key: { pk: PARTITION, sk: id } }));
}

import { hash } from 'node:crypto';
import { BoundedMap } from '../base/bounded-map.ts';
import type { JsonObject } from '../base/json.ts';
import { lazy } from '../base/lazy.ts';
import { errorFields } from '../base/log.ts';
import { DAY_MS, isoTime } from '../base/time.ts';
import type { Platform } from './platform.ts';
import { PutCommand, UpdateCommand } from './store/commands.ts';
import { isConditionFailure, queryAll } from './store/operations.ts';
import { ITEM_FORMAT_VERSION, type Store, TTL_ATTRIBUTE } from './store/tables.ts';

export const ALERT_EVENT_SOURCE = 'gatehouse';
const ALERT_DETAIL_TYPE = 'Gatehouse Alert';

export interface NewAlert {
  /** An alert is raised once for its key, so the key names the period: `budget_exhausted/company/2026-12`. */
  key: string;
  type: string;
  severity: 'info' | 'warning' | 'critical';
  /** Absent for what concerns the whole organisation. */
  team?: string;
  /** People are sent this and `detail`. Neither holds text from a prompt or a reply. */
  message: string;
  detail?: JsonObject;
}

export interface Alert extends Omit<NewAlert, 'key'> {
  id: string;
  raised_at: string;
}

export interface Alerts {
  /** Stores and publishes the alert unless its key has been raised before. It never throws. */
  raise(alert: NewAlert): Promise<void>;
  /** Publishes the alerts that EventBridge did not take when they were raised. */
  publishPending(): Promise<void>;
}

export interface AlertItem {
  pk: string;
  sk: string;
  alert: string;
  expires_at: number;
  published?: boolean;
}

/** `alert#key` decides who raises an alert. `alert#log` holds the same alerts in order of time. */
const KEYS_PARTITION = 'alert#key';
export const ALERT_LOG_PARTITION = 'alert#log';

const KEPT_MS = 400 * DAY_MS;
const PUBLISHING_MS = 60_000;
const MAX_REMEMBERED = 10_000;

export async function alertsSince(store: Store, fromMs: number): Promise<Alert[]> {
  const items = await queryAll<AlertItem>(store, {
    TableName: store.tables.ledger,
    KeyConditionExpression: 'pk = :pk AND sk >= :from',
    ExpressionAttributeValues: { ':pk': ALERT_LOG_PARTITION, ':from': isoTime(fromMs) },
    ConsistentRead: true,
  });
  return items.map((item) => JSON.parse(item.alert));
}

export function createAlerts({
  env,
  aws,
  store,
  clock,
  log,
}: Pick<Platform, 'env' | 'aws' | 'store' | 'clock' | 'log'>): Alerts {
  const TableName = store.tables.ledger;
  const raised = new BoundedMap<string, true>(MAX_REMEMBERED);
  const events = lazy(
    async () => new (await import('@aws-sdk/client-eventbridge')).EventBridge(aws.clientOptions('EVENTBRIDGE')),
  );

  /** The first alert for a key stays. Whoever comes later gets it back, and so can finish what a crash left undone. */
  async function claim(alert: Alert, expiresAt: number): Promise<Alert> {
    const { Attributes } = await store.client.send(
      new UpdateCommand({
        TableName,
        Key: { pk: KEYS_PARTITION, sk: alert.id },
        UpdateExpression: `SET alert = if_not_exists(alert, :alert), v = :v, ${TTL_ATTRIBUTE} = :expiresAt`,
        ExpressionAttributeValues: {
          ':alert': JSON.stringify(alert),
          ':v': ITEM_FORMAT_VERSION,
          ':expiresAt': expiresAt,
        },
        ReturnValues: 'ALL_NEW',
      }),
    );
    return JSON.parse(Attributes?.alert);
  }

  async function publish(item: AlertItem): Promise<void> {
    const entry = { Source: ALERT_EVENT_SOURCE, DetailType: ALERT_DETAIL_TYPE, Detail: item.alert };
    const reply = await (await events()).putEvents({ Entries: [{ ...entry, EventBusName: env.require('eventBus') }] });
    if (reply.FailedEntryCount) throw new Error('EventBridge refused the event.');
    await store.client.send(new PutCommand({ TableName, Item: { ...item, published: true } }));
  }

  return {
    async raise({ key, ...fields }) {
      if (raised.has(key)) return;
      raised.set(key, true);
      try {
        const id = hash('sha256', key, 'hex').slice(0, 24);
        const expires_at = Math.ceil((clock.now() + KEPT_MS) / 1000);
        const alert = await claim({ id, ...fields, raised_at: isoTime(clock.now()) }, expires_at);
        const sk = `${alert.raised_at}#${id}`;
        const Item = { pk: ALERT_LOG_PARTITION, sk, v: ITEM_FORMAT_VERSION, alert: JSON.stringify(alert), expires_at };
        await store.client.send(new PutCommand({ TableName, Item, ConditionExpression: 'attribute_not_exists(pk)' }));
        await publish(Item);
      } catch (error) {
        if (isConditionFailure(error)) return;
        raised.delete(key);
        log.error('An alert could not be raised', { type: fields.type, ...errorFields(error) });
      }
    },

    async publishPending() {
      const pending = await queryAll<AlertItem>(store, {
        TableName,
        KeyConditionExpression: 'pk = :pk AND sk BETWEEN :from AND :until',
        FilterExpression: 'attribute_not_exists(published)',
        ExpressionAttributeValues: {
          ':pk': ALERT_LOG_PARTITION,
          ':from': isoTime(clock.now() - 3 * DAY_MS),
          ':until': isoTime(clock.now() - PUBLISHING_MS),
        },
        ConsistentRead: true,
      });
      for (const item of pending) await publish(item);
    },
  };
}

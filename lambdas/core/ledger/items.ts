import { BoundedMap } from '../base/bounded-map.ts';
import { GetCommand, UpdateCommand } from '../infra/store/commands.ts';
import { getAll, type ItemKey, isConditionFailure, wasResent } from '../infra/store/operations.ts';
import { ITEM_FORMAT_VERSION, type Store, TTL_ATTRIBUTE } from '../infra/store/tables.ts';
import type { Update } from '../infra/store/update.ts';
import { keyId, keyOf, type LedgerItem, type LedgerKey, numberIn, summaryOf } from './item.ts';

export interface WriteResult {
  /** The item after the write, or undefined when its condition failed. */
  item?: LedgerItem;
  resent: boolean;
}

/** Reads and writes ledger items, and remembers each as last seen. What is remembered only ever guides a write. */
export interface LedgerItems {
  known(key: ItemKey): LedgerItem | undefined;
  /** An item that does not exist reads as an empty one. */
  read(key: ItemKey): Promise<LedgerItem>;
  readAll(keys: readonly ItemKey[]): Promise<LedgerItem[]>;
  write(key: LedgerKey, update: Update): Promise<WriteResult>;
}

const MAX_REMEMBERED = 5000;

export function createLedgerItems(store: Store): LedgerItems {
  const TableName = store.tables.ledger;
  const seen = new BoundedMap<string, LedgerItem>(MAX_REMEMBERED);

  function remember(key: ItemKey, item: LedgerItem = {}): LedgerItem {
    const id = keyId(key);
    // Replies can overtake each other, and a budget that has been spread never narrows.
    if (numberIn(item, 'width') < numberIn(seen.get(id), 'width')) return item;
    seen.set(id, summaryOf(item));
    return item;
  }

  return {
    known: (key) => seen.get(keyId(key)),

    async read({ pk, sk }) {
      const { Item } = await store.client.send(new GetCommand({ TableName, Key: { pk, sk }, ConsistentRead: true }));
      return remember({ pk, sk }, Item);
    },

    async readAll(keys) {
      const items = await getAll<LedgerItem>(store, TableName, keys);
      const found = new Map(items.map((item) => [keyId(keyOf(item)), item]));
      return keys.map((key) => remember(key, found.get(keyId(key))));
    },

    async write({ pk, sk, expiresAt }, update) {
      const expressions = update.set('v', ITEM_FORMAT_VERSION).set(TTL_ATTRIBUTE, expiresAt).expressions();
      try {
        const reply = await store.client.send(
          new UpdateCommand({ TableName, Key: { pk, sk }, ...expressions, ReturnValues: 'ALL_NEW' }),
        );
        return { item: remember({ pk, sk }, reply.Attributes), resent: wasResent(reply) };
      } catch (error) {
        if (isConditionFailure(error)) return { resent: wasResent(error) };
        throw error;
      }
    },
  };
}

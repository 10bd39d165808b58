import { outage } from '../../base/errors.ts';
import { DAY_SECONDS } from '../../base/time.ts';
import type { Target } from '../../contracts/model.ts';
import type { Platform } from '../../infra/platform.ts';
import { DeleteCommand, GetCommand, PutCommand } from '../../infra/store/commands.ts';
import { ITEM_FORMAT_VERSION, TTL_ATTRIBUTE } from '../../infra/store/tables.ts';

/** How long providers keep a response. */
const RETENTION_SECONDS = 30 * DAY_SECONDS;
const RESPONSE_ID = /^[\w=-]{1,1000}$/;

export interface Holder {
  model: string;
  /** The deployment's key. */
  deployment: string;
  /** In a pool, only the server that made a response has it. */
  endpoint?: string;
}

/** Which team made a stored response, and where it is. To any other team it does not exist. */
export interface Owners {
  record(team: string, id: string, target: Target): Promise<void>;
  find(team: string, id: string): Promise<Holder | undefined>;
  forget(team: string, id: string): Promise<void>;
}

export function createOwners({ store, clock }: Platform): Owners {
  const TableName = store.tables.cache;
  const keyOf = (team: string, id: string): Record<string, string> => ({ pk: `response#${id}`, sk: team });
  const nowSeconds = (): number => Math.floor(clock.now() / 1000);

  function unavailable(cause: unknown): never {
    throw outage('The owners of stored responses cannot be reached.', cause);
  }

  return {
    async record(team, id, { model, deployment, endpoint }) {
      const Item = {
        ...keyOf(team, id),
        v: ITEM_FORMAT_VERSION,
        model: model.name,
        deployment: deployment.key,
        endpoint,
        [TTL_ATTRIBUTE]: nowSeconds() + RETENTION_SECONDS,
      };
      await store.client.send(new PutCommand({ TableName, Item })).catch(unavailable);
    },
    async find(team, id) {
      if (!RESPONSE_ID.test(id)) return undefined;
      const get = new GetCommand({ TableName, Key: keyOf(team, id), ConsistentRead: true });
      const { Item } = await store.client.send(get).catch(unavailable);
      return Item && Item[TTL_ATTRIBUTE] > nowSeconds()
        ? { model: Item.model, deployment: Item.deployment, endpoint: Item.endpoint }
        : undefined;
    },
    async forget(team, id) {
      await store.client.send(new DeleteCommand({ TableName, Key: keyOf(team, id) })).catch(unavailable);
    },
  };
}

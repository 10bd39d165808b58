/** Every item carries this as `v`, so that a later release can tell which format it is reading. */
export const ITEM_FORMAT_VERSION = 1;

/** Epoch seconds. DynamoDB deletes late and dynalite never does, so readers check it too. */
export const TTL_ATTRIBUTE = 'expires_at';

export interface IndexDefinition {
  name: string;
  /** Both keys are strings. */
  partitionKey: string;
  sortKey: string;
  projection: 'ALL' | 'KEYS_ONLY';
}

/** Sparse: it lists the ledger items that the sweeper has to look at, so that the table is never scanned. */
export const WATCH_INDEX = { name: 'watch', partitionKey: 'watch', sortKey: 'pk', projection: 'KEYS_ONLY' } as const;

/**
 * The tables, for CDK and the laptop alike. Each has the string keys `pk` and `sk`. A `pk` starts with the name of
 * its subject, such as `override#teams`, so that IAM can grant a function only its own items.
 */
export const TABLE_INDEXES = {
  /** What people set: overrides, clients, keys, prompts, approvals. The only table that may be replicated. */
  config: [],
  /** What calls add up to: counters, holds, usage, alerts. */
  ledger: [WATCH_INDEX],
  /** What expires: cached replies, breaker state, the owners of stored responses. */
  cache: [],
} as const satisfies Record<string, readonly IndexDefinition[]>;

export type TableName = keyof typeof TABLE_INDEXES;

/** One of `commands.ts`. */
export interface Command<Output> {
  readonly operation: string;
  readonly input: object;
  /** Never set: it carries the type of the reply. */
  readonly output: Output;
}

/** It leaves out `undefined` values, has deadlines, and may send a write twice. */
export interface StoreClient {
  send<Output>(command: Command<Output>): Promise<Output>;
}

/** Runs `work` in its turn. `hasWaited` says that what it knew may be out of date. */
export type Turnstile = <Result>(work: (hasWaited: boolean) => Promise<Result>) => Promise<Result>;

export interface Store {
  client: StoreClient;
  /** Which replica of the tables the client talks to. */
  region: string;
  /** For writes that race for the same items. Only a process that serves many calls at once makes any wait. */
  turnstile: Turnstile;
  tables: Record<TableName, string>;
}

import { hash, randomUUID } from 'node:crypto';
import { GatewayError, ignoring } from '../base/errors.ts';
import { lazy } from '../base/lazy.ts';
import { sharesTable } from '../contracts/config/regions.ts';
import type { Platform } from '../infra/platform.ts';
import { GetCommand, PutCommand, QueryCommand, UpdateCommand } from '../infra/store/commands.ts';
import { type ItemKey, readPartition, unlessConditionFails } from '../infra/store/operations.ts';
import { ITEM_FORMAT_VERSION } from '../infra/store/tables.ts';
import { readBodyCopy, writeBodyCopy } from './body-copies.ts';
import type { PromptDefinition } from './definition.ts';
import type { PromptHead, PromptVersion } from './records.ts';

export const MAX_VERSION = 999_999;
const HEADS = 'prompt#heads';
const MAX_WRITE_ATTEMPTS = 8;

/** A DynamoDB condition. It may use `#eval` for the attribute `eval`, whose name is a reserved word. */
export interface Condition {
  expression: string;
  values?: Record<string, unknown>;
}

export interface PromptStore {
  heads(): Promise<PromptHead[]>;
  head(id: string): Promise<PromptHead | undefined>;
  /** Applies `change` to the head as it is now, again if someone else wrote in between. */
  changeHead(id: string, change: (head: PromptHead | undefined) => Omit<PromptHead, 'revision'>): Promise<PromptHead>;
  version(id: string, version: number): Promise<PromptVersion | undefined>;
  /** Newest first. */
  versions(id: string, options: { limit: number; below?: number }): Promise<PromptVersion[]>;
  /** False when the number is taken. */
  addVersion(version: PromptVersion): Promise<boolean>;
  /** Gives the version as it then is, or undefined when `condition` does not hold. */
  updateVersion(
    version: PromptVersion,
    fields: Partial<PromptVersion>,
    condition?: Condition,
  ): Promise<PromptVersion | undefined>;
  /** Gives the body's digest. */
  writeBody(definition: PromptDefinition): Promise<string>;
  readBody(version: PromptVersion): Promise<PromptDefinition>;
  /** Makes a body that only this region has readable in the others. */
  copyBody(version: PromptVersion): Promise<void>;
}

function versionKey(id: string, version: number): ItemKey {
  return { pk: `prompt#versions#${id}`, sk: String(version).padStart(String(MAX_VERSION).length + 1, '0') };
}

function withoutKeys<Value>(item: Record<string, unknown>): Value {
  const { pk: _pk, sk: _sk, v: _v, ...value } = item;
  return value as Value;
}

const bodyName = ({ team, prompt_id, digest }: Pick<PromptVersion, 'team' | 'prompt_id' | 'digest'>): string =>
  `${team}/${prompt_id}/${digest}`;

const sha256 = (text: string): string => hash('sha256', text, 'hex');

export function createPromptStore({ store, env, aws, config }: Platform): PromptStore {
  const TableName = store.tables.config;
  const s3 = lazy(async () => new (await import('@aws-sdk/client-s3')).S3(aws.clientOptions('S3')));
  const bodyObject = (name: string): { Bucket: string; Key: string } => ({
    Bucket: env.require('promptBucket'),
    Key: `prompts/${name}.json`,
  });
  const isShared = async (): Promise<boolean> => sharesTable(await config.current());

  async function readObject(name: string): Promise<string> {
    const { Body } = await (await s3()).getObject(bodyObject(name));
    return (await Body?.transformToString()) ?? '';
  }

  async function get<Value>(Key: ItemKey): Promise<Value | undefined> {
    const { Item } = await store.client.send(new GetCommand({ TableName, Key, ConsistentRead: true }));
    return Item && withoutKeys(Item);
  }

  async function putIf(item: object, { expression, values }: Condition): Promise<boolean> {
    const Item = { ...item, v: ITEM_FORMAT_VERSION };
    const put = new PutCommand({ TableName, Item, ConditionExpression: expression, ExpressionAttributeValues: values });
    return (await unlessConditionFails(store.client.send(put))) !== undefined;
  }

  const head = (id: string): Promise<PromptHead | undefined> => get({ pk: HEADS, sk: id });

  return {
    head,
    version: (id, version) => get(versionKey(id, version)),

    async heads() {
      return (await readPartition<Record<string, unknown>>(store, 'config', HEADS)).map(withoutKeys<PromptHead>);
    },

    async changeHead(id, change) {
      for (let attempt = 0; attempt < MAX_WRITE_ATTEMPTS; attempt++) {
        const before = await head(id);
        const after = { ...change(before), revision: randomUUID() };
        // The second clause lets the SDK send the write twice.
        const expression = `${before ? 'revision = :before' : 'attribute_not_exists(pk)'} OR revision = :after`;
        const values = { ':before': before?.revision, ':after': after.revision };
        if (await putIf({ pk: HEADS, sk: id, ...after }, { expression, values })) return after;
      }
      throw new GatewayError('conflict', `Others are changing the prompt "${id}" at the same moment. Try again.`);
    },

    async versions(id, { limit, below = MAX_VERSION + 1 }) {
      const { pk, sk } = versionKey(id, below);
      const { Items = [] } = await store.client.send(
        new QueryCommand({
          TableName,
          KeyConditionExpression: 'pk = :pk AND sk < :below',
          ExpressionAttributeValues: { ':pk': pk, ':below': sk },
          ScanIndexForward: false,
          ConsistentRead: true,
          Limit: limit,
        }),
      );
      return Items.map(withoutKeys<PromptVersion>);
    },

    addVersion: (version) =>
      putIf(
        { ...versionKey(version.prompt_id, version.version), ...version },
        { expression: 'attribute_not_exists(pk)' },
      ),

    async updateVersion({ prompt_id, version }, fields, condition = { expression: 'attribute_exists(pk)' }) {
      const names = Object.keys(fields);
      const values = Object.entries(fields).map(([name, value]) => [`:${name}`, value]);
      const update = new UpdateCommand({
        TableName,
        Key: versionKey(prompt_id, version),
        UpdateExpression: `SET ${names.map((name) => `#${name} = :${name}`).join(', ')}`,
        ConditionExpression: condition.expression,
        ExpressionAttributeNames: Object.fromEntries(names.map((name) => [`#${name}`, name])),
        ExpressionAttributeValues: { ...Object.fromEntries(values), ...condition.values },
        ReturnValues: 'ALL_NEW',
      });
      const updated = await unlessConditionFails(store.client.send(update));
      return updated?.Attributes && withoutKeys(updated.Attributes);
    },

    async writeBody(definition) {
      const Body = JSON.stringify(definition);
      const digest = sha256(Body);
      const name = bodyName({ team: definition.team, prompt_id: definition.id, digest });
      await (await s3()).putObject({ ...bodyObject(name), Body, ContentType: 'application/json' });
      if (await isShared()) await writeBodyCopy(store, name, Body);
      return digest;
    },

    async readBody(version) {
      const name = bodyName(version);
      const text = ((await isShared()) && (await readBodyCopy(store, name))) || (await readObject(name));
      if (sha256(text) === version.digest) return JSON.parse(text);
      const message = `The stored text of ${version.prompt_id}:${version.version} is not what was pushed.`;
      throw new GatewayError('store_unavailable', message);
    },

    async copyBody(version) {
      const name = bodyName(version);
      if (await readBodyCopy(store, name)) return;
      // Another region has it. S3 says so as a refusal to a caller that may not list the bucket.
      const text = await readObject(name).catch(ignoring('NoSuchKey')).catch(ignoring('AccessDenied'));
      if (text) await writeBodyCopy(store, name, text);
    },
  };
}

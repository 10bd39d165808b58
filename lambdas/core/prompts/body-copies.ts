import { GetCommand, PutCommand } from '../infra/store/commands.ts';
import { ITEM_FORMAT_VERSION, type Store } from '../infra/store/tables.ts';

/*
 * A prompt's body is in the bucket of the region that it was pushed to. Other regions read a copy in the configuration
 * table, which reaches them as its version does, and is still there when that region is down.
 */

/** An item holds 400 KB. */
const PART_BYTES = 350_000;

const keyOf = (name: string, part: number): { pk: string; sk: string } => ({
  pk: `prompt#bodies#${name}`,
  sk: String(part),
});

export async function writeBodyCopy({ client, tables }: Store, name: string, text: string): Promise<void> {
  const whole = Buffer.from(text);
  const parts = Math.ceil(whole.length / PART_BYTES);
  // The first part is written last, so that a copy that has it is whole.
  for (let part = parts - 1; part >= 0; part--) {
    const bytes = whole.subarray(part * PART_BYTES, (part + 1) * PART_BYTES);
    const Item = { ...keyOf(name, part), v: ITEM_FORMAT_VERSION, parts, bytes };
    await client.send(new PutCommand({ TableName: tables.config, Item }));
  }
}

export async function readBodyCopy({ client, tables }: Store, name: string): Promise<string | undefined> {
  const found: Uint8Array[] = [];
  for (let parts = 1; found.length < parts; ) {
    const Key = keyOf(name, found.length);
    const { Item } = await client.send(new GetCommand({ TableName: tables.config, Key, ConsistentRead: true }));
    if (!Item) return undefined;
    parts = Item.parts;
    found.push(Item.bytes);
  }
  return Buffer.concat(found).toString();
}

import { marshall, unmarshall } from '@aws-sdk/util-dynamodb';

type Convert = (attributes: never) => object;

/** The fields of a request or a reply that hold attributes, and those that hold a list of such. */
const ITEM_FIELDS = new Set([
  'Key',
  'Item',
  'Attributes',
  'ExpressionAttributeValues',
  'ExclusiveStartKey',
  'LastEvaluatedKey',
]);
const LIST_FIELDS = new Set(['Keys', 'Items']);
const BY_TABLE = new Set(['RequestItems', 'UnprocessedKeys', 'UnprocessedItems']);

function mapValues(object: object, change: (value: never, name: string) => unknown): object {
  const changed: Record<string, unknown> = {};
  for (const [name, value] of Object.entries(object)) changed[name] = value && change(value as never, name);
  return changed;
}

function convertItems(message: object, convert: Convert): object {
  const each = (items: never[]): object[] => items.map((item) => convert(item));
  const within = (part: object): object => (Array.isArray(part) ? part.map(within) : convertItems(part, convert));
  return mapValues(message, (value, name) => {
    if (ITEM_FIELDS.has(name)) return convert(value);
    if (LIST_FIELDS.has(name)) return each(value);
    if (name === 'Responses') return mapValues(value, each);
    if (name === 'PutRequest' || name === 'DeleteRequest') return within(value);
    return BY_TABLE.has(name) ? mapValues(value, within) : value;
  });
}

/** An attribute that is itself named `B` is an object, so only binary values are taken for such. */
function bytesAsText(this: Record<string, unknown>, name: string, value: unknown): unknown {
  const original = this[name];
  return original instanceof Uint8Array ? Buffer.from(original).toString('base64') : value;
}

function textAsBytes(name: string, value: unknown): unknown {
  const bytes = (text: string): Uint8Array => new Uint8Array(Buffer.from(text, 'base64'));
  if (name === 'B' && typeof value === 'string') return bytes(value);
  return name === 'BS' && Array.isArray(value) ? value.map(bytes) : value;
}

const HAS_BYTES = /"BS?":/;

/** A command's input as DynamoDB takes it. Values that are `undefined` are left out. */
export function toWire(input: object): string {
  const typed = convertItems(input, (item) => marshall(item, { removeUndefinedValues: true }));
  // A replacer makes the whole of `stringify` slow, and few items have bytes.
  const json = JSON.stringify(typed);
  return HAS_BYTES.test(json) ? JSON.stringify(typed, bytesAsText) : json;
}

export function fromWire(json: string): object {
  return convertItems(JSON.parse(json, HAS_BYTES.test(json) ? textAsBytes : undefined), unmarshall);
}

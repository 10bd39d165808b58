import { isJsonObject, type Json, objectOf, parseJsonObject } from '../../../base/json.ts';
import { type HeaderChanges, isReservedHeader, presentHeaders } from '../../../contracts/header-edits.ts';
import { Denial, HookError, rpcErrorSchema } from '../protocol.ts';

/* The messages of `definitions.json`, as they are decoded: a field that has its default is absent. */

export const BODY_MODES = { none: 0, buffered: 2, full_duplex: 4 };
export const CONTINUE_AND_REPLACE = 1;
const ADD_IF_ABSENT = 1;
const OVERWRITE_IF_EXISTS = 3;

interface HeaderMutation {
  setHeaders?: {
    header?: { key?: string; value?: string; rawValue?: Buffer };
    append?: { value?: boolean };
    appendAction?: number;
  }[];
  removeHeaders?: string[];
}

export interface CommonResponse {
  status?: number;
  headerMutation?: HeaderMutation;
  bodyMutation?: { body?: Buffer; clearBody?: boolean; streamedResponse?: { body?: Buffer; endOfStream?: boolean } };
}

export type Part = `${'request' | 'response'}${'Headers' | 'Body'}`;

export interface ProcessingResponse extends Partial<Record<Part, { response?: CommonResponse }>> {
  immediateResponse?: { status?: { code?: number }; headers?: HeaderMutation; body?: Buffer };
  overrideMessageTimeout?: object;
}

/** As Envoy does, it gives each value as bytes. */
export function headerMap(headers: Record<string, string>): object {
  return { headers: Object.entries(headers).map(([key, value]) => ({ key, rawValue: Buffer.from(value, 'latin1') })) };
}

/** A `google.protobuf.Struct`, of texts, numbers and objects of those. */
export function structOf(object: Record<string, Json | undefined>): object {
  const valueFor = (value: Json | undefined): object => {
    if (isJsonObject(value)) return { structValue: structOf(value) };
    return typeof value === 'number' ? { numberValue: value } : { stringValue: String(value) };
  };
  const given = Object.entries(object).filter(([, value]) => value !== undefined);
  return { fields: Object.fromEntries(given.map(([name, value]) => [name, valueFor(value)])) };
}

const HEADER_NAME = /^[a-z\d][\w.-]{0,255}$/;
const HEADER_VALUE = /^[\t -~\x80-\xff]{0,8000}$/;

/** `current` is what the processor was shown. Like Envoy, it passes over a change that is not allowed. */
export function changesOf(mutation: HeaderMutation = {}, current: HeaderChanges = {}): HeaderChanges {
  const after = new Map(Object.entries(current));
  const changed = new Set<string>();
  const change = (name: string, value: string | undefined): void => {
    if (isReservedHeader(name)) return;
    if (!HEADER_NAME.test(name) || !HEADER_VALUE.test(value ?? ''))
      throw new HookError('It gave a header that is not valid.');
    after.set(name, value);
    changed.add(name);
  };
  for (const name of mutation.removeHeaders ?? []) change(name.toLowerCase(), undefined);
  for (const { header = {}, append, appendAction } of mutation.setHeaders ?? []) {
    const name = header.key?.toLowerCase() ?? '';
    const value = (header.rawValue?.length ? header.rawValue : Buffer.from(header.value ?? '')).toString('latin1');
    const before = after.get(name);
    if (appendAction === (before === undefined ? OVERWRITE_IF_EXISTS : ADD_IF_ABSENT)) continue;
    // The default of `append_action` is to append, but Envoy's filter replaces unless `append` is set.
    change(name, append?.value && before !== undefined ? `${before}, ${value}` : value);
  }
  return Object.fromEntries([...changed].map((name) => [name, after.get(name)]));
}

/** The client reads errors in its own format, so the body gives only the message, or a JSON-RPC error. */
export function denialOf({ status, headers, body }: NonNullable<ProcessingResponse['immediateResponse']>): Denial {
  const code = status?.code ?? 0;
  const text = body?.toString() ?? '';
  const json = parseJsonObject(text) ?? {};
  const said = [objectOf(json.error).message, json.error, json.message].find((each) => typeof each === 'string');
  let changes: HeaderChanges = {};
  try {
    changes = changesOf(headers);
  } catch {
    // A slip in a header must not turn a refusal into a failure, which `fail_open` would let through.
  }
  return new Denial({
    reason: code === 429 ? 'exhausted' : 'permission',
    message: said ?? (text || undefined),
    status: code >= 400 && code < 600 ? code : undefined,
    headers: presentHeaders(changes),
    rpc: rpcErrorSchema.safeParse(json.error).data,
  });
}

import * as z from 'zod';
import type { GatewayErrorOptions } from '../../base/errors.ts';
import type { Json, JsonObject } from '../../base/json.ts';
import { parseJsonBody } from '../../base/json-body.ts';
import type { Call } from '../../contracts/call.ts';
import type { SecretRef } from '../../contracts/config/common.ts';
import type { HookPhase } from '../../contracts/config/hook.ts';
import { type HeaderChanges, presentHeaders } from '../../contracts/header-edits.ts';
import type { Platform } from '../platform.ts';

/* What the ways of speaking to a processor share. */

export interface Occasion {
  call: Call;
  phase: HookPhase;
  /** Sent beside the payload: what kind of call this is, and whose. */
  context: JsonObject;
  /** The same for a request and its reply. Undefined for what is said aside from those. */
  thread: string | undefined;
  /** The one target that this is about, in a call that may have several. */
  target?: string;
}

export interface Body {
  whole(): Promise<JsonObject>;
  /** Only a stream has them. */
  pieces?: AsyncIterable<JsonObject>;
}

/** A processor's say on one phase. `headers` come first. With neither of the others, the body goes on as it was. */
export type Step =
  | { headers: HeaderChanges }
  /** In place of their namesakes in the whole body. One that is undefined is removed. */
  | { fields: JsonObject }
  /** In place of the stream's own. */
  | { pieces: JsonObject[]; isChanged: boolean };

/** Throws `Denial` for a refusal. Anything else that it throws is the processor's failure. */
export type Protocol<Kind> = (hook: Kind, occasion: Occasion, body: Body) => AsyncIterable<Step>;

/** A processor's own refusal. It may quote the payload, so it is never logged. */
export interface Refusal extends Pick<GatewayErrorOptions, 'status' | 'headers' | 'rpc'> {
  reason: 'permission' | 'exhausted';
  message: string | undefined;
}

const MAX_MESSAGE_LENGTH = 1000;

export class Denial extends Error {
  readonly refusal: Refusal;

  constructor({ message, rpc, ...rest }: Refusal) {
    super('A processor refused.');
    this.refusal = { ...rest, rpc, message: (message ?? rpc?.message)?.slice(0, MAX_MESSAGE_LENGTH) };
  }
}

/** Its message is the gateway's own, and safe to log. */
export class HookError extends Error {}

export const rpcErrorSchema = z.object({ code: z.int(), message: z.string(), data: z.custom<Json>().optional() });

export function parseAnswer(bytes: Buffer): JsonObject {
  try {
    return parseJsonBody(bytes);
  } catch {
    throw new HookError('What it sent is not a JSON object.');
  }
}

export function readSecret({ secrets }: Platform, secret: SecretRef): Promise<string> {
  return secrets.read(secret).catch(() => {
    throw new HookError(`Its secret, ${JSON.stringify(secret)}, could not be read.`);
  });
}

/** The caller's headers, as earlier processors left them. Without `names`, all of them. */
export function requestHeaders({ call, target }: Occasion, names: string[] | undefined): Record<string, string> {
  const all = Object.entries({ ...call.origin.headers, ...call.headerEdits.of('request', target) });
  return presentHeaders(Object.fromEntries(all.filter(([name]) => names?.includes(name) ?? true)));
}

import type { Call } from '../../../contracts/call.ts';
import type { ExtProcHook } from '../../../contracts/config/hook.ts';
import { presentHeaders } from '../../../contracts/header-edits.ts';
import type { Platform } from '../../platform.ts';
import { type Body, type Occasion, type Protocol, requestHeaders, type Step } from '../protocol.ts';
import { bytesOf, Duplex, replacementIn, replacing, returnedWhole } from './bodies.ts';
import { createChannels } from './channels.ts';
import type { Exchange } from './exchange.ts';
import { CONTINUE_AND_REPLACE, changesOf, headerMap, structOf } from './messages.ts';

/** They are about the caller's own bytes, and the processor gets the payload. */
const NOT_SHOWN = /^(host|connection|transfer-encoding|content-(length|encoding))$/;

function headersFor(hook: ExtProcHook, occasion: Occasion, isLines: boolean): Record<string, string> {
  const { call, phase, context, target } = occasion;
  const own = { 'content-type': isLines ? 'application/x-ndjson' : 'application/json', 'x-request-id': call.id };
  if (phase === 'response') {
    return { ':status': String(context.status ?? 200), ...presentHeaders(call.headerEdits.of(phase, target)), ...own };
  }
  const { method, path, headers } = call.origin;
  const given = Object.entries(requestHeaders(occasion, hook.request_headers)).filter(
    ([name]) => !NOT_SHOWN.test(name),
  );
  const pseudo = { ':method': method, ':path': path, ':scheme': 'https', ':authority': headers.host ?? 'gatehouse' };
  return { ...pseudo, ...Object.fromEntries(given), ...own };
}

/** One phase: the headers, and then the body as the mode says. */
async function* converse(
  exchange: Exchange,
  hook: ExtProcHook,
  occasion: Occasion,
  { whole, pieces }: Body,
): AsyncGenerator<Step> {
  const { phase } = occasion;
  const mode = hook[`${phase}_body`];
  const [headersPart, bodyPart] = [`${phase}Headers`, `${phase}Body`] as const;
  const lines = mode === 'full_duplex' ? pieces : undefined;
  const headers = headersFor(hook, occasion, lines !== undefined);
  // It has been sent the request as a body.
  const { request: _request, ...context } = occasion.context;
  const send = (message: object, isOwed: boolean): void =>
    exchange.send({ ...message, metadataContext: { filterMetadata: { gatehouse: structOf(context) } } }, isOwed);
  const sendWhole = async (): Promise<void> =>
    send({ [bodyPart]: { body: bytesOf(await whole()), endOfStream: true } }, true);

  send({ [headersPart]: { headers: headerMap(headers) } }, mode !== 'full_duplex');
  // In full duplex a processor may read the whole body before it answers the headers.
  const duplex = lines && new Duplex(exchange, bodyPart, lines);
  if (mode === 'full_duplex' && !duplex) await sendWhole();
  try {
    const first = await exchange.answerTo(headersPart);
    const changes = changesOf(first?.headerMutation, headers);
    yield { headers: changes };
    if (!first) return;

    let replacement: Buffer | undefined;
    if (first.status === CONTINUE_AND_REPLACE) {
      duplex?.stop();
      replacement = replacementIn(first);
    } else if (duplex) {
      yield* duplex.steps();
    } else if (mode === 'full_duplex') {
      replacement = await returnedWhole(exchange, bodyPart);
    } else if (mode === 'buffered') {
      await sendWhole();
      const second = (await exchange.answerTo(bodyPart)) ?? {};
      replacement = replacementIn(second);
      yield { headers: changesOf(second.headerMutation, { ...headers, ...changes }) };
    }
    if (replacement) yield* replacing(await whole(), replacement);
  } finally {
    duplex?.stop();
  }
}

/** Envoy's external processing. A request and its reply share one stream, so that a processor can keep state. */
export function createExtProc(platform: Platform): Protocol<ExtProcHook> {
  const open = createChannels(platform);
  const waiting = new WeakMap<Call, Map<string, Exchange>>();

  return async function* (hook, occasion, body) {
    const { call, phase, thread } = occasion;
    const ofCall = waiting.get(call) ?? new Map<string, Exchange>();
    waiting.set(call, ofCall);
    const key = thread && `${thread} ${JSON.stringify(hook)}`;
    const exchange = (key && phase === 'response' && ofCall.get(key)) || (await open(hook, call));
    if (key) ofCall.delete(key);
    let isInStep = false;
    try {
      yield* converse(exchange, hook, occasion, body);
      isInStep = true;
    } finally {
      // After a failure the reply gets a new stream, on which no late answer can be taken for its own.
      if (key && isInStep && phase === 'request' && hook.phase === 'both') ofCall.set(key, exchange);
      else exchange.close();
    }
  };
}

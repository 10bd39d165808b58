import type { JsonObject } from '../base/json.ts';
import type { Call } from '../contracts/call.ts';
import type { Target } from '../contracts/model.ts';
import { ProviderError } from '../contracts/provider-error.ts';
import { FREE_QUOTE, type Quote } from '../contracts/quote.ts';
import type { ModelRequest } from '../contracts/request.ts';
import { teamLife } from '../contracts/team-life.ts';
import { listPage } from '../formats/list-page.ts';
import { listedItem } from '../formats/responses/input-items.ts';
import { withOwnNamespaces } from '../formats/responses/render-reply.ts';
import { mapTexts } from '../guardrails/content/json-texts.ts';
import { plainLens, walkingLens } from '../guardrails/content/lenses.ts';
import { escapeLabel } from '../infra/aws.ts';
import type { Operation, Planned } from '../pipeline/operation.ts';
import { unchanged } from '../pipeline/operation.ts';
import { type KeptResponse, keepsResponses } from './model/kept-responses.ts';
import { planModel } from './model/plan.ts';
import type { ModelServices } from './model/services.ts';
import { holderOf, noStoredResponse } from './model/storing.ts';
import { freeQuote } from './model/work.ts';

export interface StoredResponseRequest {
  method: 'GET' | 'DELETE';
  id: string;
  /** Asks for a page of its input in place of the response. */
  itemsQuery?: URLSearchParams;
}

interface StoredResponsePlan extends Planned<StoredResponseRequest> {
  /** With the gateway, or at a provider. */
  place: { kept: KeptResponse } | { target: Target };
  quote: Quote;
}

const TIMEOUT_MS = 30_000;
const BOOKKEEPING = /^(id|\w+_id|object|model|usage|\w+_at|max_\w+|temperature|top_p)$/;

/** The response may have been made under another use case, or before there was a guardrail. */
const BODY_LENS = walkingLens<JsonObject>((body, visit) => {
  const content = Object.entries(body).filter(([key]) => !BOOKKEEPING.test(key));
  return { ...body, ...mapTexts(Object.fromEntries(content), visit) };
});

/** Reads or deletes one of the team's responses, under the same policy and limits as a model call that costs nothing. */
export function storedResponseOperation(
  services: ModelServices,
): Operation<StoredResponseRequest, StoredResponsePlan, JsonObject> {
  const { owners, kept: keeper, connect } = services;

  async function answerFrom(kept: KeptResponse, call: Call, request: StoredResponseRequest): Promise<JsonObject> {
    const { method, id, itemsQuery } = request;
    if (itemsQuery)
      return listPage(
        kept.input.map((item, index) => listedItem(item, id, index)),
        itemsQuery,
      );
    if (method === 'GET') return kept.response;
    await keeper.forget(call, kept);
    return { id, object: 'response', deleted: true };
  }

  async function ask(call: Call, target: Target, { method, id }: StoredResponseRequest): Promise<JsonObject> {
    const upstream = connect(call, target);
    const url = upstream.apiUrl(`/responses/${escapeLabel(id)}`);
    try {
      return await upstream.json({ method, url, timeoutMs: TIMEOUT_MS }, (body) => body);
    } catch (error) {
      if (!(error instanceof ProviderError) || error.failure.upstreamStatus !== 404) throw error;
      throw new ProviderError('not_found', 'The provider no longer has this response.', error.failure);
    }
  }

  return {
    prepare: unchanged,
    async plan(call, request) {
      // What was kept before the setting was turned off can still be deleted.
      const kept =
        keepsResponses(call) || request.method === 'DELETE' ? await keeper.find(call, request.id) : undefined;
      if (kept) return { request, place: { kept }, quote: { ...FREE_QUOTE, limits: 'model' } };
      if (request.itemsQuery) throw noStoredResponse(call);
      const holder = await holderOf(owners, call, request.id);
      const { model, deployment } = holder;
      const free: ModelRequest = { kind: 'count', model, stream: false, system: [], messages: [], tools: [] };
      const { candidates } = await planModel(services, call, free, holder);
      const target = candidates.find((candidate) => candidate.deployment.key === deployment);
      if (!target) throw noStoredResponse(call);
      call.journal.note({ model, provider: target.deployment.provider, region: target.deployment.region });
      return { request, place: { target }, quote: freeQuote(target, free) };
    },
    quotes: (_call, { quote }) => [quote],
    process: unchanged,
    texts: { input: plainLens((request) => request), output: () => ({ form: 'whole', lens: BODY_LENS }) },
    async send(call, { plan: { place, quote }, account }, { request }) {
      (await account.cover(quote)).close('unbilled');
      if ('kept' in place) return { reply: await answerFrom(place.kept, call, request) };
      const { target } = place;
      const body = await ask(call, target, request);
      if (request.method === 'GET') return { reply: { ...withOwnNamespaces(body), model: target.model.name } };
      await owners.forget(teamLife(call.config, call.caller.team), request.id);
      return { reply: body };
    },
  };
}

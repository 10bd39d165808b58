import type { Lifecycle } from '../../../catalog/catalog-model.ts';
import type { Abilities } from './config/abilities.ts';
import type { Pricing } from './config/pricing.ts';
import type { Quota } from './config/provider.ts';
import type { ProviderApi } from './request.ts';

/** One place where a model can be called. */
export interface Deployment extends Lifecycle {
  /** `provider/id@region`: unique, and the same in every process. */
  key: string;
  provider: string;
  /** The provider's id for it: a model id, an inference profile id or an ARN. */
  id: string;
  /** The region whose endpoint is called. Absent for a provider that declares none. */
  region?: string;
  scope: 'region' | 'geography' | 'global';
  /** Every region that may process a call. `['*']` when that is anywhere, or unknown. */
  processesIn: string[];
  /** One more source region of a profile that the model lists earlier. Calls reach it only by spilling over. */
  spare?: boolean;
  /** The Bedrock foundation model behind it, for IAM and CountTokens. */
  foundationModel?: string;
  /** The client's own format is used if it is listed, else the first. */
  apis: ProviderApi[];
  /** Where the OpenAI-compatible routes are on a Bedrock host, such as `/openai/v1`. */
  basePath?: string;
  /** Absent when the price is unknown. Overrides are already applied. */
  pricing?: Pricing;
  /** Names the source of `pricing`, for the audit row. */
  priceVersion: string;
  /** On a subscription, whose calls are charged nothing: what routing takes a call to be worth. */
  listPricing?: Pricing;
  /** Its model's own allowance. */
  quota?: Partial<Quota> & { pool: string };
  /** The name under `pricing` that covers its model's other deployments on the provider too, if one does. */
  wholePriceName?: string;
}

/** What each kind of model is for, as a refusal puts it. */
export const MODEL_KINDS = {
  chat: 'a chat model, which makes no embeddings and ranks no documents',
  embedding: 'an embedding model, for /v1/embeddings only',
  rerank: 'a reranker, for /v1/rerank only',
} as const;

export type ModelKind = keyof typeof MODEL_KINDS;

export interface Model {
  name: string;
  displayName: string;
  aliases: string[];
  kind: ModelKind;
  contextWindow: number;
  maxOutputTokens: number;
  /** 1 to 10. A model without it is never chosen automatically. */
  power?: number;
  /** A label that budgets can be narrowed by, such as `frontier`. */
  tier?: string;
  /** Reachable only through a route. */
  internal: boolean;
  /** The name of the model that takes its place when it ends. */
  successor?: string;
  abilities: Abilities;
  deployments: Deployment[];
}

export interface Target {
  model: Model;
  deployment: Deployment;
  /** One of the team's `spill_over_roles`, to call it under instead of the team's usual role. */
  roleArn?: string;
  /** Which of its provider's `endpoints` to call. */
  endpoint?: string;
  endpointReason?: string;
}

/** A name resolves to a model. A deployment's own id, such as `eu.anthropic.…`, also narrows `deployments`. */
export interface ModelMatch {
  model: Model;
  deployments: Deployment[];
}

export interface ModelIndex {
  /** In catalog order. */
  all: readonly Model[];
  find(name: string): ModelMatch | undefined;
}

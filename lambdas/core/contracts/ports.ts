import type { AwsCredentialIdentity } from '@smithy/types';
import type { AuditRecord } from './audit-record.ts';
import type { SecretRef } from './config/common.ts';
import type { Config, OverrideKey } from './config/config.ts';

/** Conditions that an operator is alarmed on. */
export type Incident =
  'InternalError' | 'StoreUnavailable' | 'FailedOpen' | 'AuditDeferred' | 'AuditFailed' | 'HoldExceeded';

export interface Metrics {
  /** `addedLatencyMs` is the time spent before the first provider attempt. */
  call(record: AuditRecord, facts: { addedLatencyMs?: number; isTrial?: boolean; cache?: 'hit' | 'miss' }): void;
  count(name: Incident | 'Unauthenticated'): void;
}

export interface ConfigSource {
  /** At most `config_cache_seconds` old, or older while DynamoDB is down. Refuses with 503 if it was never read. */
  current(): Promise<Config>;
  /** Read from DynamoDB now, or refused with 503. For whoever is about to write, or misses the items in `wanted`. */
  fresh(wanted?: OverrideKey[]): Promise<Config>;
}

export interface AuditLog {
  /** True once the record is safe: in Firehose, or failing that in DynamoDB. It never throws. */
  write(record: AuditRecord): Promise<boolean>;
  /** Sends on what was kept while Firehose failed, and gives the number sent. Throws if it still fails. */
  sendDeferred(): Promise<number>;
}

export type JobName = 'sweep' | 'shadow' | 'guardrail' | 'eval' | 'batch' | 'catalog' | 'pace' | 'probe';

export type Job = (payload: unknown) => Promise<void>;

/** The event of the jobs function. */
export interface JobEvent {
  job: JobName;
  payload?: unknown;
  /** Where the payload is in the scratch bucket, when it is not inline. */
  payloadKey?: string;
}

export interface JobQueue {
  /**
   * Hands work to the jobs function, which may run it more than once. A payload that holds a prompt or a reply must
   * be `sensitive`: it then goes through S3, because a failed event is copied to the dead-letter queue.
   */
  submit(job: JobName, payload: object, options: { sensitive: boolean }): Promise<void>;
  /** Runs `work` on an event's payload, and removes a stored payload once that has succeeded. */
  consume(event: JobEvent, work: Job): Promise<void>;
}

export interface Secrets {
  /** Cached for a minute, so a rotated secret is picked up without a deploy. `fresh` skips the cache. */
  read(ref: SecretRef, options?: { fresh?: boolean }): Promise<string>;
}

export interface TeamCredentials {
  /** What the team acts as in AWS: its usual role, or the one of its `spill_over_roles` that is given. Throws `ProviderError`. */
  get(config: Config, team: string, roleArn?: string): Promise<AwsCredentialIdentity>;
  /** Drops credentials that AWS has refused, so that the next call gets new ones. */
  forget(team: string, refused: AwsCredentialIdentity, roleArn?: string): void;
}

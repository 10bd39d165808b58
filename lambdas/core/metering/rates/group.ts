import type { LedgerKey } from '../../ledger/item.ts';
import type { WindowCounter } from '../../ledger/windows.ts';
import type { Bucket } from './bucket.ts';

export interface RateKind extends WindowCounter {
  field: 'rpm' | 'tpm' | 'daily_tokens';
  unit: 'requests' | 'tokens';
  title: string;
  per: string;
}

/** The limits that are counted on one item: a team's own, or one entry of `rate_limits` for one subject. */
export interface RateGroup {
  /** Absent for the team's own limits. */
  id?: string;
  key: LedgerKey;
  enforced: boolean;
  rates: { kind: RateKind; limit: number }[];
  /** Takes the place of `rpm` among the rates. */
  bucket?: Bucket;
  /** Set when this is a part of a large limit. */
  stripe?: Stripe;
}

export interface Stripe {
  whole: RateGroup;
  width: number;
  index: number;
  /** How many other stripes the call has found full. */
  moves: number;
}

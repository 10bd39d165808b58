import { crc32 } from 'node:zlib';
import type { RateGroup, Stripe } from './group.ts';

/*
 * One item takes about 500 calls a second. A limit that allows more is cut into stripes: items of their own, whose
 * shares add up to the limit. A call counts on one of them, and is refused only when the next few are full too.
 */

/** Few enough calls for one item, and so many tokens that no single call is much of them. */
const PER_STRIPE = { rpm: 12_000, tpm: 2_400_000, daily_tokens: 200_000_000 };
const MAX_STRIPES = 64;
const MAX_MOVES = 2;

function onStripe(stripe: Stripe): RateGroup {
  const { whole, width, index } = stripe;
  const { pk, sk } = whole.key;
  return {
    ...whole,
    stripe,
    // A team's own limits share its budget's item, which is no place for a stripe.
    key: { ...whole.key, pk: `rate#stripe#${index}#${pk}#${sk}` },
    rates: whole.rates.map((rate) => ({ ...rate, limit: Math.floor((rate.limit + index) / width) })),
  };
}

/** The part of `whole` that a call counts on, which is all of it unless it is large. */
export function stripeFor(whole: RateGroup, callId: string): RateGroup {
  const width = Math.min(
    MAX_STRIPES,
    ...whole.rates.map(({ kind, limit }) => Math.ceil(limit / PER_STRIPE[kind.field])),
  );
  return width > 1 && whole.rates.length > 0
    ? onStripe({ whole, width, index: crc32(callId) % width, moves: 0 })
    : whole;
}

/** Where to try when this one is full. */
export function nextStripe({ stripe }: RateGroup): RateGroup | undefined {
  if (!stripe || stripe.moves >= Math.min(MAX_MOVES, stripe.width - 1)) return undefined;
  return onStripe({ ...stripe, index: (stripe.index + 1) % stripe.width, moves: stripe.moves + 1 });
}

/** A stripe's figures as its caller knows the limit. The other stripes are taken to be as full. */
export function asWhole(
  { stripe }: RateGroup,
  field: keyof typeof PER_STRIPE,
  part: { limit: number; count: number },
): { limit: number; count: number } {
  const limit = stripe?.whole.rates.find(({ kind }) => kind.field === field)?.limit;
  return limit === undefined ? part : { limit, count: Math.ceil((part.count / part.limit) * limit) };
}

const NANO_PER_USD = 1e9;

export function toNanoUsd(usd: number): number {
  return Math.round(usd * NANO_PER_USD);
}

export function toUsd(nanoUsd: number): number {
  return nanoUsd / NANO_PER_USD;
}

/** Added as nano-dollars, so that the total does not drift. */
export function sumUsd(amounts: readonly number[]): number {
  return toUsd(amounts.reduce((sum, usd) => sum + toNanoUsd(usd), 0));
}

/** Plain decimal digits, never an exponent. */
export function formatUsd(nanoUsd: number): string {
  return toUsd(nanoUsd)
    .toFixed(9)
    .replace(/\.?0+$/, '');
}

/** For people: in cents, but a fraction of one never reads as nothing. */
export function plainUsd(usd: number): string {
  const digits = usd !== 0 && Math.abs(usd) < 0.00995 && { maximumSignificantDigits: 2 };
  return usd.toLocaleString('en-US', { style: 'currency', currency: 'USD', signDisplay: 'negative', ...digits });
}

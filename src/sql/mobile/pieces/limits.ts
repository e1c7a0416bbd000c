/**
 * The most text that crosses the bridge at once, in characters. On Android it is copied several times on a Java heap
 * that may be no larger than 256 MB.
 */
export const PIECE = 2_000_000

/** What a row or a bound value counts for besides its text, since each is an object on the native side. */
export const VALUE_COST = 64

export const lengthOf = (value: unknown): number => (typeof value === 'string' ? value.length : 0)

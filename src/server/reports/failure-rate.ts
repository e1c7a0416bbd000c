/** Fewer devices than this never halt a release. */
const LEAST_DEVICES = 10
/** The test is repeated at each rollback, so one look must be stricter than the usual 5%. */
const SIGNIFICANCE = 0.005

/** The chance of `failed` or more failures among `tried` devices, if each fails at `rate`. */
function binomialTail(failed: number, tried: number, rate: number): number {
  let logTerm = failed * Math.log(rate) + (tried - failed) * Math.log1p(-rate)
  for (let k = 1; k <= failed; k++) logTerm += Math.log((tried - failed + k) / k)
  let sum = 0
  for (let k = failed, term = Math.exp(logTerm); term > sum * 1e-9; k++) {
    sum += term
    term *= ((tried - k) / (k + 1)) * (rate / (1 - rate))
  }
  return sum
}

/**
 * Whether the exact (Clopper–Pearson) lower bound of the failure rate lies above `percent`. Wilson's approximation would
 * halt at 1% for a single failure among ten.
 */
export function isCrediblyAbove(percent: number, { failed, tried }: { failed: number; tried: number }): boolean {
  const rate = percent / 100
  return tried >= LEAST_DEVICES && failed > tried * rate && binomialTail(failed, tried, rate) < SIGNIFICANCE
}

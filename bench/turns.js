const SLICES = 10

/**
 * Runs two functions on the same inputs and gives the milliseconds of each. They take turns in short slices, so that a
 * noisy neighbour slows both alike. What `compared` makes of their results must be the same.
 */
export async function takeTurns(runs, inputs, round, compared) {
  const elapsed = [0, 0]
  const size = Math.ceil(inputs.length / SLICES)
  const results = [[], []]
  for (let start = 0; start < inputs.length; start += size) {
    const slice = inputs.slice(start, start + size)
    for (const side of (round + start / size) % 2 ? [1, 0] : [0, 1]) {
      const began = performance.now()
      for (const input of slice) {
        const result = runs[side](input)
        // A synchronous engine pays for no promise.
        results[side].push(result?.then ? await result : result)
      }
      elapsed[side] += performance.now() - began
    }
    const [theirs, ours] = results.map((found) => JSON.stringify(found.splice(0).map(compared)))
    if (theirs !== ours) throw new Error('The two engines gave different results.')
  }
  return elapsed
}

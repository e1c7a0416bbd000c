const SLICES = 10

/**
 * Runs one operation on each engine that has it, and gives the milliseconds by engine. The engines take turns in short
 * slices, so that a noisy neighbour slows all alike. What `compared` makes of their results must be the same.
 */
export async function takeTurns(engines, { name, inputs, compared = (result) => result, before }, round) {
  const sides = Object.keys(engines).filter((side) => engines[side][name])
  const elapsed = Object.fromEntries(sides.map((side) => [side, 0]))
  const size = Math.ceil(inputs.length / SLICES)
  for (let start = 0; start < inputs.length; start += size) {
    const slice = inputs.slice(start, start + size)
    let expected
    for (const side of (round + start / size) % 2 ? sides.toReversed() : sides) {
      const [run, results] = [engines[side][name], []]
      await before?.(engines[side])
      const began = performance.now()
      for (const input of slice) {
        const result = run(input)
        // A synchronous engine pays for no promise.
        results.push(result?.then ? await result : result)
      }
      elapsed[side] += performance.now() - began
      const found = JSON.stringify(results.map(compared))
      expected ??= { side, found }
      if (found !== expected.found) throw new Error(`${side} and ${expected.side} gave different results for ${name}.`)
    }
  }
  return elapsed
}

/** Gives `{ operation: { engine: milliseconds } }` for one round of the operations, in their order. */
export async function measureRound(engines, operations, round) {
  const times = {}
  for (const operation of operations) times[operation.name] = await takeTurns(engines, operation, round)
  return times
}

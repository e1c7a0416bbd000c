/** A small seeded generator, so that every run and every engine gets the same data. */
export function randomSource(seed) {
  let state = seed
  return (below) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0
    return Math.floor((state / 2 ** 32) * below)
  }
}

const WORDS = 'order quote visit call renewal invoice sample demo delivery discount meeting contract'.split(' ')

const pickWord = randomSource(3)
const PROSE = Array.from({ length: 10_000 }, () => WORDS[pickWord(12)]).join(' ')

export const accountId = (n) => `00000000-0000-7000-8000-${String(n).padStart(12, '0')}`

/** Generated accounts of 600 bytes as JSON. Ten share each `owner`, and one in a thousand each `score`. */
export function accounts(count, first = 0, population = count) {
  const random = randomSource(first + 1)
  return Array.from({ length: count }, (_, index) => {
    const n = first + index
    const account = {
      _id: accountId(n),
      name: `Account ${n}`,
      owner: `owner-${random(population / 10)}`,
      total: random(1_000_000),
      score: random(1000),
      address: { street: `${random(200)} Sample Street`, city: `City ${random(500)}`, zip: 10_000 + random(90_000) },
      tags: [WORDS[random(12)], WORDS[random(12)]],
      notes: '',
    }
    const start = random(PROSE.length - 600)
    account.notes = PROSE.slice(start, start + 600 - JSON.stringify(account).length)
    return JSON.parse(JSON.stringify(account))
  })
}

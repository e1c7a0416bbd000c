// Generated sample data. The same every time, and none of it describes a real company.
import { type Account, STAGES } from '../src/model.ts'

const WORDS =
  'Alder Basalt Cobalt Driftwood Ember Fennel Granite Harbour Indigo Juniper Kestrel Lantern Meadow Nimbus Orchard Pebble Quartz Ridgeway Saffron Thistle Umber Vale Willow Yarrow'
const TRADES =
  'Bakeries,Ceramics,Cycles,Dairy,Freight,Glassworks,Hotels,Joinery,Marine,Optics,Packaging,Roasters,Textiles'
const CITIES = {
  North: ['Aarhus', 'Bergen', 'Gdańsk', 'Hamburg', 'Malmö', 'Tampere', 'Utrecht'],
  South: ['Bologna', 'Málaga', 'Marseille', 'Pisa', 'Porto', 'Split', 'Valencia'],
}
const NOTES = [
  'Wants a quote for a second warehouse.',
  'Contract is up for renewal in spring.',
  'No signal on site, so bring the price list.',
  'Asked about volume discounts.',
  'Deliveries before noon only.',
  'Trial order went well. Follow up next quarter.',
  'Comparing us with two other suppliers.',
  'Purchasing prefers a visit to a call.',
]
const PER_WORD = 5

export function sampleAccounts(): (Account & { _id: string })[] {
  let seed = 1
  const below = (limit: number) => {
    seed = (seed * 48_271) % 2_147_483_647
    return seed % limit
  }
  const pick = <T>(items: readonly T[]) => items[below(items.length)] as T
  const [words, trades] = [WORDS.split(' '), TRADES.split(',')]

  return Array.from({ length: words.length * PER_WORD }, (_, index) => {
    const territory = pick(['North', 'South'] as const)
    return {
      _id: `sample-${index + 1}`,
      name: `${words[index % words.length]} ${trades[index % trades.length]}`,
      city: pick(CITIES[territory]),
      territory,
      stage: pick(STAGES),
      value: (4 + below(180)) * 500,
      notes: pick(NOTES),
      sample: true,
    }
  })
}

// Imports a week of earthquakes (US Geological Survey, public domain) into an encrypted store, and queries it.
import { readFile } from 'node:fs/promises'
import { destroyStore, openStore } from 'haversack'

interface Quake {
  id: string
  properties: { mag: number; place: string; net: string }
  geometry: { coordinates: number[] }
}

const source = new URL('../../node_modules/vega-datasets/data/earthquakes.json', import.meta.url)
const { features } = JSON.parse(await readFile(source, 'utf8')) as { features: Quake[] }

const location = { name: 'earthquakes', directory: './data' }
await destroyStore(location)
const store = await openStore({
  ...location,
  password: 'example',
  collections: {
    quakes: { indexes: ['properties.mag', 'geometry.coordinates.2'], search: ['properties.place'] },
  },
})
const quakes = store.collection<Quake>('quakes')
await quakes.insertMany(features.map((quake) => ({ _id: quake.id, ...quake })))
console.log(`Imported ${await quakes.count()} earthquakes into the encrypted store data/earthquakes.`)

function show(title: string, found: Quake[]) {
  console.log(`\n${title}`)
  for (const { properties, geometry } of found) {
    const depth = `${geometry.coordinates[2]?.toFixed(0)} km`
    console.log(`  M ${properties.mag.toFixed(1)}  ${depth.padStart(6)}  ${properties.place}`)
  }
}

const strong = { 'properties.mag': { $gte: 6 } }
const { indexes } = await quakes.explain(strong)
show(
  `Magnitude 6 and up, through the index on ${indexes}:`,
  await quakes.find(strong, { sort: { 'properties.mag': -1 } }),
)
show('The deepest:', await quakes.find({}, { sort: { 'geometry.coordinates.2': -1 }, limit: 3 }))
show('A search for "hualian tai":', await quakes.search('hualian tai', { limit: 3 }))
await store.close()

console.log(`
The same from the command line:
  export HAVERSACK_PASSWORD=example
  npx haversack find data/earthquakes quakes '{"properties.mag":{"$gte":6}}' --fields properties.title
  npx haversack find data/earthquakes quakes --search 'hualian tai' --limit 3 --fields properties.title`)

import { useDocument, useQuery } from 'haversack/react'
import { createElement, memo, StrictMode } from 'react'
import { createRoot } from 'react-dom/client'
import { renderToString } from 'react-dom/server'
import { expect, onTestFinished, test, vi } from 'vitest'
import { newCollection } from '../support/stores.js'

function mount(Component) {
  const element = document.createElement('div')
  const root = createRoot(element)
  onTestFinished(() => root.unmount())
  return {
    render: (props) => root.render(createElement(StrictMode, null, createElement(Component, props))),
    shows: (text) => vi.waitFor(() => expect(element.textContent).toBe(text), { timeout: 60_000, interval: 5 }),
    unmount: () => root.unmount(),
  }
}

/** A collection that counts its live subscriptions. */
function counted(collection) {
  const counts = { started: 0, active: 0 }
  const watch = (...parameters) => ({
    subscribe(observer) {
      const unsubscribe = collection.watch(...parameters).subscribe(observer)
      counts.started++
      counts.active++
      return () => {
        counts.active--
        unsubscribe()
      }
    },
  })
  return [{ watch }, counts]
}

const PEOPLE = [
  { _id: 'a', name: 'Ada' },
  { _id: 'b', name: 'Bo' },
]

function List({ items, filter, seen = [] }) {
  const { docs, loading, error } = useQuery(items, filter, { sort: { name: 1 } })
  const text = loading ? 'loading' : (error?.code ?? docs.map((person) => person.name).join())
  seen.push(`${filter?.name} ${text}`)
  return text
}

test('useQuery follows writes and its arguments, with one subscription, under StrictMode', async () => {
  const real = await newCollection({}, PEOPLE)
  const [items, counts] = counted(real)
  const { render, shows, unmount } = mount(List)
  const seen = []
  render({ items, filter: { name: /^A/ }, seen })
  await shows('Ada')
  const { started } = counts
  render({ items, filter: { name: /^A/ }, seen })
  await real.insert({ name: 'Al' })
  await shows('Ada,Al')
  expect(counts).toEqual({ started, active: 1 })

  render({ items, filter: { name: /^B/ }, seen })
  await shows('Bo')
  expect([...new Set(seen.filter((line) => line.startsWith('/^B/')))]).toEqual(['/^B/ loading', '/^B/ Bo'])
  unmount()
  expect(counts.active).toBe(0)
})

test('useQuery waits for a collection, reports a bad filter, and renders on a server', async () => {
  const items = await newCollection({}, PEOPLE)
  const { render, shows } = mount(List)
  render({})
  await shows('loading')
  render({ items, filter: {} })
  await shows('Ada,Bo')
  render({ items, filter: { name: undefined } })
  await shows('INVALID_FILTER')
  expect(renderToString(createElement(List, { items }))).toBe('loading')
})

test('a memoised row renders again only when its own document changes', async () => {
  const items = await newCollection({}, PEOPLE)
  const rendered = new Set()
  const Row = memo(({ person }) => rendered.add(person._id) && person.name)
  const { render, shows } = mount(() =>
    useQuery(items).docs.map((person) => createElement(Row, { key: person._id, person })),
  )
  render()
  await shows('AdaBo')
  rendered.clear()
  await items.update('b', { $set: { name: 'Bob' } })
  await shows('AdaBob')
  expect([...rendered]).toEqual(['b'])
})

test('useDocument follows one document through its removal', async () => {
  const items = await newCollection({}, PEOPLE)
  const { render, shows } = mount(({ id }) => {
    const { doc, loading } = useDocument(items, id)
    return loading ? 'loading' : (doc?.name ?? 'none')
  })
  render({})
  await shows('none')
  render({ id: 'a' })
  await shows('Ada')
  await items.update('a', { $set: { name: 'Adele' } })
  await shows('Adele')
  await items.remove('a')
  await shows('none')
})

// The two releases of an app, for Node and for a page. The second renames a field.

export const RELEASES = {
  one: { collections: { items: { indexes: ['name'], search: ['name'] } } },
  two: {
    version: 2,
    collections: { items: { indexes: ['title'], search: ['title'] } },
    migrations: {
      async 2(tx) {
        const items = tx.collection('items')
        for (const { name, ...rest } of await items.find()) await items.put({ ...rest, title: name })
      },
    },
  },
}

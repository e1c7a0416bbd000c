// Migrates to the version given. It prints as it starts, between its steps and when it is done.
import { openStore } from 'haversack'
import { args, directory, key, say } from './common.js'

const version = Number(args[0])
await openStore({
  name: 'test',
  directory,
  key,
  version,
  collections: { items: { indexes: [`v${version}`] } },
  migrations: {
    async [version](tx) {
      say('started')
      await tx.collection('items').updateMany({}, { $inc: { migrated: 1 } })
      say('half')
      await tx.collection('history').insert({})
    },
  },
})
say('done')

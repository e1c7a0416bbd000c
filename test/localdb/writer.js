// Adds records and removes earlier ones until it is killed, and prints each number once its calls have resolved.
import { writeSync } from 'node:fs'
import { LocalDBManager } from 'haversack/localdb'

const [path, storageType] = process.argv.slice(2)
const db = LocalDBManager.getInstance({ path, storageType })
for (let n = 0; ; n++) {
  await db.addItem('T', { localId: `${n}`, padding: 'x'.repeat(6000) })
  if (n >= 5) await db.removeItem('T', `${n - 5}`)
  writeSync(1, `${n}\n`)
}

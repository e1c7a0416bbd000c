import Database from 'better-sqlite3-multiple-ciphers'

/** The first value that a query gives, read from a closed file without Haversack. */
export function selectFrom(file, sql, key) {
  const database = new Database(file, { fileMustExist: true })
  try {
    if (key)
      database.exec(`PRAGMA cipher='sqlcipher'; PRAGMA legacy=4; PRAGMA key="x'${Buffer.from(key).toString('hex')}'"`)
    return database.prepare(sql).pluck().get()
  } finally {
    database.close()
  }
}

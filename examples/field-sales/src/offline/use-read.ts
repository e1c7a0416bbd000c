import { type Collection, HaversackError } from 'haversack'
import { useEffect, useState } from 'react'
import type { Account } from '../model.ts'

/**
 * For what has no live query: search results, pending changes, conflicts. It reads again after each commit to the
 * accounts, from any window, and whenever `read` is another function. The last result stays until the next is in.
 */
export function useRead<T>(accounts: Collection<Account>, read: () => Promise<T>): T | undefined {
  const [result, setResult] = useState<T>()
  useEffect(() => {
    let latest = 0
    const refresh = async () => {
      const turn = ++latest
      try {
        const value = await read()
        if (turn === latest) setResult(value)
      } catch (error) {
        const isLocking = error instanceof HaversackError && error.code === 'STORE_CLOSED'
        if (!isLocking) throw error
      }
    }
    const unsubscribe = accounts.changes().subscribe(refresh)
    refresh()
    return () => {
      latest++
      unsubscribe()
    }
  }, [accounts, read])
  return result
}

import { useEffect } from 'react'
import { showVisit } from '../count.js'

export default function Page() {
  useEffect(() => {
    import('haversack/inline-wasm').then(showVisit)
  }, [])
  return 'Visits'
}

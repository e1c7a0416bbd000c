'use client'
import { useEffect } from 'react'
import { showVisit } from '../count.js'

// In development, React runs each effect twice.
let shown = false

export default function Page() {
  useEffect(() => {
    if (!shown) showVisit()
    shown = true
  }, [])
  return 'Visits'
}

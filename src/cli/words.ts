import { quoted } from '../errors.ts'

export function formatCount(count: number): string {
  return count.toLocaleString('en-US')
}

export function counted(count: number, noun: string, plural = `${noun}s`): string {
  return `${formatCount(count)} ${count === 1 ? noun : plural}`
}

export function formatBytes(bytes: number): string {
  if (bytes < 1e3) return `${bytes} B`
  if (bytes < 1e6) return `${Math.round(bytes / 1e3)} kB`
  return bytes < 1e9 ? `${(bytes / 1e6).toFixed(1)} MB` : `${(bytes / 1e9).toFixed(2)} GB`
}

export const MOST_LISTED = 12

export function listNames(names: readonly string[]): string {
  return names.slice(0, MOST_LISTED).map(quoted).join(', ') + (names.length > MOST_LISTED ? ', …' : '')
}

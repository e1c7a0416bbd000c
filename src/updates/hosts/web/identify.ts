// A page that came from the network carries no version, and the site may have been deployed since it loaded.

import type { Bytes } from '../../../encoding.ts'
import { type Bundle, type BundleFile, keyOf } from '../../bundle.ts'
import { fileName } from '../../bundle-store.ts'
import { fileAt, pageFor } from '../../serving/routes.ts'
import { cachingOf } from '../../site-list.ts'
import type { Scope } from './shared.ts'
import type { WebBundle } from './site.ts'
import { originalOf } from './snippet.ts'
import { timeoutSignal } from './timeout.ts'

/** The address that the page was loaded from, whatever its router has made of it since. */
const pageUrl = () => performance.getEntriesByType('navigation')[0]?.name ?? location.href

export function ownFileIn(scope: Scope, bundle: Bundle): BundleFile | undefined {
  const path = scope.pathOf(pageUrl())
  return path === undefined ? undefined : (fileAt(bundle.files, path) ?? pageFor(bundle, path, 'document'))
}

/** WebKit may ask the network in spite of 'only-if-cached'. */
const CACHE_MS = 2000

/** The bytes that the page got, if the browser has kept them. */
async function cached(url: string): Promise<Bytes | undefined> {
  try {
    const response = await fetch(url, {
      cache: 'only-if-cached',
      mode: 'same-origin',
      signal: timeoutSignal(CACHE_MS),
    })
    return response.ok ? new Uint8Array(await response.arrayBuffer()) : undefined
  } catch {
    return undefined
  }
}

/** What the network has given the page so far. */
export interface Loaded {
  readonly page: Bytes | undefined
  /** Its scripts and styles. */
  readonly files: readonly PerformanceResourceTiming[]
}

/** Call it before a worker is installed, whose copy of the site replaces what the browser has kept. */
export async function loadedSoFar(): Promise<Loaded> {
  const files = (performance.getEntriesByType('resource') as PerformanceResourceTiming[]).filter(
    ({ name, workerStart }) => !workerStart && /^[^?#]*\.(?:m?js|css)(?:$|[?#])/.test(name),
  )
  const isFromNetwork = navigator.serviceWorker && !navigator.serviceWorker.controller
  return { files, page: isFromNetwork ? await cached(pageUrl()) : undefined }
}

/** Whether the page has every script that the bundle's own page names. */
async function hasScriptsOf(scope: Scope, bundle: Bundle, loaded: readonly PerformanceEntry[]): Promise<boolean> {
  const file = ownFileIn(scope, bundle)
  const html = (file && (await (await scope.storage.blob(fileName(keyOf(file))))?.text())) ?? ''
  const own = new Set([...[...document.scripts].map(({ src }) => src), ...loaded.map(({ name }) => name)].map(pathIn))
  function pathIn(url: string) {
    return scope.pathOf(new URL(url, document.baseURI).href)
  }
  const visible = html.replace(/<!--.*?-->|<template\b.*?<\/template>/gis, '')
  return [...visible.matchAll(/<script\b[^>]*\ssrc=["']?([\w./-]+)/gi)]
    .map(([, url = '']) => pathIn(url))
    .every((path) => path === undefined || own.has(path) || !fileAt(bundle.files, path))
}

/** Whether all that the page has loaded agrees with the bundle: by size, and by hash where the browser kept it. */
export async function isPageOf(scope: Scope, bundle: WebBundle, { page, files }: Loaded): Promise<boolean> {
  const caching = bundle.rules && cachingOf(bundle.rules)
  async function agrees(url: string, size: number, known?: Bytes): Promise<boolean> {
    const file = fileAt(bundle.files, scope.pathOf(url) ?? '')
    // The site is free to change an excluded file.
    if (!file || caching?.(file.path) === 'never') return true
    const bytes = known ?? (await cached(url))
    return (!size || size === file.size) && (!bytes || (await originalOf(bytes, file)) !== undefined)
  }
  const checks = [
    agrees(pageUrl(), 0, page),
    ...files.map(({ name, decodedBodySize }) => agrees(name, decodedBodySize)),
  ]
  if (document.readyState !== 'loading') checks.push(hasScriptsOf(scope, bundle, files))
  return !(await Promise.all(checks)).includes(false)
}

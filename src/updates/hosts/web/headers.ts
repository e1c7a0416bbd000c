import type { BundleFile } from '../../bundle.ts'
import { isHtml } from '../../bundle.ts'

export type HeaderSet = Record<string, string>

/** The security headers that the site sent, which the worker must send in its place. */
export interface SiteHeaders {
  /** Those of the index, and of each page that has others. */
  readonly page: HeaderSet
  readonly pages: readonly (readonly [path: string, headers: HeaderSet])[]
  /** Those of a script, for every file that is no page. A worker takes its policy from them. */
  readonly script: HeaderSet
}

const SECURITY =
  /^(?:(?:content-security|cross-origin-\w+|document|document-isolation|integrity|permissions|referrer)-policy(?:-report-only)?|x-frame-options|x-content-type-options|origin-agent-cluster|reporting-endpoints|report-to)$/

export const securityHeaders = (headers: Headers): HeaderSet =>
  Object.fromEntries([...headers].filter(([name]) => SECURITY.test(name)))

export function headersOf(site: SiteHeaders | undefined, file: BundleFile): HeaderSet {
  if (!site) return {}
  return isHtml(file) ? (site.pages.find(([path]) => path === file.path)?.[1] ?? site.page) : site.script
}

function allowIn(policy: string, url: string, nonce: string): string {
  const directives = policy.split(';').map((directive) => directive.trim().split(/\s+/))
  const named = (name: string) => directives.find(([first]) => first?.toLowerCase() === name)
  const sources = named('script-src-elem') ?? named('script-src') ?? named('default-src')
  const has = (keyword: string) => sources?.some((source) => source.toLowerCase() === keyword)
  if (!sources || (has("'self'") && !has("'strict-dynamic'"))) return policy
  // A nonce would turn 'unsafe-inline' off, so it is only for the policy that heeds no address.
  sources.push(has("'strict-dynamic'") ? `'nonce-${nonce}'` : url)
  return directives.map((directive) => directive.join(' ')).join('; ')
}

/** Widens a page's content security policy by one script, if it would block that. */
export function allowScript(headers: HeaderSet, url: string, nonce: string): HeaderSet {
  const widen = (value: string) => value.replace(/[^,]+/g, (policy) => allowIn(policy, url, nonce))
  return Object.fromEntries(
    Object.entries(headers).map(([name, value]) => [name, name.startsWith('content-security') ? widen(value) : value]),
  )
}

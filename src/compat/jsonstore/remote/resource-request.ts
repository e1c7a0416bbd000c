import { isRecord } from '../../../arguments.ts'
import { messageOf } from '../../../errors.ts'
import { LONGEST_WAIT } from '../../../pause.ts'
import { fromPromise } from '../promise.ts'
import type { Runtime } from '../runtime/runtime.ts'
import { asRecord, isLostInJson, type UnknownRecord } from '../type-guards.ts'
import type { WLResourceRequestConstructor, WLResponse } from '../types/remote.ts'

const DEFAULT_TIMEOUT = 30_000
export const FORM_TYPE = 'application/x-www-form-urlencoded'

const textOf = (value: unknown) => (typeof value === 'object' ? JSON.stringify(value) : String(value))

export function encodeParameters(parameters: Iterable<readonly [string, unknown]>): string {
  return Array.from(parameters, (pair) => pair.map((part) => encodeURIComponent(textOf(part))).join('=')).join('&')
}

function jsonBodyOf(body: object): string {
  const text = JSON.stringify(body)
  if (isLostInJson(body, text)) throw new TypeError('The body is not JSON.')
  return text
}

function responseOf(status: number, responseText: string, headers: Headers): WLResponse {
  let responseJSON: unknown
  try {
    responseJSON = JSON.parse(responseText)
  } catch {
    // Not every body is JSON.
  }
  const responseHeaders: Record<string, string> = {}
  headers.forEach((value, name) => {
    responseHeaders[name] = value
  })
  return { status, responseText, responseJSON, responseHeaders, getHeader: (name) => headers.get(name) ?? undefined }
}

/** A path goes after the server's URL. Without one, it is the page's to resolve. */
function addressOf(url: string, serverUrl: string | undefined): string {
  if (/^https?:\/\//i.test(url) || serverUrl === undefined) return url
  return `${serverUrl.replace(/\/$/, '')}/${url.replace(/^\/+/, '')}`
}

/** The part of IBM's class that apps use to pull and push, over `fetch`. */
export function resourceRequestFor(runtime: Runtime): WLResourceRequestConstructor {
  return class WLResourceRequest {
    static readonly GET = 'GET'
    static readonly POST = 'POST'
    static readonly PUT = 'PUT'
    static readonly DELETE = 'DELETE'

    readonly #url: string
    readonly #method: string
    readonly #query = new Map<string, unknown>()
    readonly #headers = new Map<string, string>()
    readonly #timeout: number

    constructor(url: string, method = 'GET', options?: unknown) {
      const timeout = isRecord(options) ? options.timeout : options
      this.#url = String(url)
      this.#method = method
      this.#timeout = typeof timeout === 'number' && timeout > 0 ? Math.min(timeout, LONGEST_WAIT) : DEFAULT_TIMEOUT
    }

    setQueryParameter(name: string, value: unknown): void {
      this.#query.set(name, value)
    }

    setHeader(name: string, value: string): void {
      this.#headers.set(name.toLowerCase(), String(value))
    }

    addHeader(name: string, value: string): void {
      const earlier = this.#headers.get(name.toLowerCase())
      this.setHeader(name, earlier === undefined ? value : `${earlier}, ${value}`)
    }

    send(body?: unknown) {
      const isJson = typeof body === 'object' && body !== null
      const text = () => (isJson ? jsonBodyOf(body) : (body ?? undefined)?.toString())
      return fromPromise<WLResponse, WLResponse>(this.#exchange(text, isJson ? 'application/json' : undefined))
    }

    sendFormParameters(parameters: UnknownRecord) {
      const text = () => encodeParameters(Object.entries(asRecord(parameters)))
      return fromPromise<WLResponse, WLResponse>(this.#exchange(text, FORM_TYPE))
    }

    async #exchange(body: () => string | undefined, type: string | undefined): Promise<WLResponse> {
      const aborter = new AbortController()
      const timer = setTimeout(() => aborter.abort(), this.#timeout)
      let response: WLResponse
      try {
        const [address = ''] = addressOf(this.#url, runtime.configuration.serverUrl).split('#')
        const query = encodeParameters(this.#query)
        const answer = await fetch(query ? `${address}${address.includes('?') ? '&' : '?'}${query}` : address, {
          method: this.#method,
          headers: Object.fromEntries([...(type ? [['content-type', type]] : []), ...this.#headers]),
          body: /^(?:GET|HEAD)$/i.test(this.#method) ? undefined : body(),
          signal: aborter.signal,
        })
        response = responseOf(answer.status, await answer.text(), answer.headers)
      } catch (error) {
        throw { ...responseOf(0, '', new Headers()), ...this.#explain(error, aborter.signal.aborted) }
      } finally {
        clearTimeout(timer)
      }
      if (response.status >= 200 && response.status < 300) return response
      throw { ...response, errorCode: String(response.status), errorMsg: `The server answered ${response.status}.` }
    }

    /** The platform's own message can quote the URL or a header, and with them a token. */
    #explain(error: unknown, timedOut: boolean) {
      if (timedOut) return { errorCode: 'REQUEST_TIMEOUT', errorMsg: `No answer came within ${this.#timeout} ms.` }
      const hasNoBase = /URL/.test(messageOf(error)) && runtime.configuration.serverUrl === undefined
      const errorMsg = hasNoBase
        ? 'The URL is not whole. Pass `serverUrl` to JSONStore.configure.'
        : 'The server could not be reached, or the request has an invalid URL, header or body.'
      return { errorCode: 'UNRESPONSIVE_HOST', errorMsg }
    }
  }
}

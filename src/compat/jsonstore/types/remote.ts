import type { DirtyDocument } from './documents.ts'
import type { JSONStorePromise } from './promise.ts'

export interface WLResponse {
  /** 0 when no answer came. */
  status: number
  responseText: string
  /** `undefined` when the body is not JSON. */
  responseJSON: unknown
  /** By their names in lower case. */
  responseHeaders: Record<string, string>
  getHeader(name: string): string | undefined
  /** The same as `responseJSON`, for an adapter's `accept`. */
  invocationResult?: unknown
  /** On failure: the status, `REQUEST_TIMEOUT` or `UNRESPONSIVE_HOST`. */
  errorCode?: string
  errorMsg?: string
}

export interface ResourceRequest {
  /** An object or array is sent as JSON. */
  setQueryParameter(name: string, value: unknown): void
  setHeader(name: string, value: string): void
  addHeader(name: string, value: string): void
  /** An object is sent as JSON. Any status outside 200 to 299 rejects, with the response. */
  send(body?: unknown): JSONStorePromise<WLResponse, WLResponse>
  sendFormParameters(parameters: Record<string, unknown>): JSONStorePromise<WLResponse, WLResponse>
}

export interface WLResourceRequestConstructor {
  /** A path goes after the configured `serverUrl`. The timeout is in milliseconds, 30,000 unless given. */
  new (url: string, method?: string, timeout?: number | { timeout?: number }): ResourceRequest
  readonly GET: 'GET'
  readonly POST: 'POST'
  readonly PUT: 'PUT'
  readonly DELETE: 'DELETE'
}

/** The procedures that `push` and `load` call. */
export interface Adapter {
  name: string
  add?: string
  replace?: string
  remove?: string
  load?: { procedure: string; params: readonly unknown[]; key: string }
  /** Returns `false` to leave the document dirty. */
  accept?(response: WLResponse, dirty: DirtyDocument): unknown
  timeout?: number
}

// The part of a service worker's globals that we use. TypeScript cannot load their library beside the DOM's.

export interface WorkerClient {
  readonly id: string
  readonly url: string
  readonly visibilityState?: DocumentVisibilityState
  navigate?(url: string): Promise<unknown>
}

export interface WorkerEvent {
  waitUntil(work: Promise<unknown>): void
}

export interface FetchEvent extends WorkerEvent {
  readonly request: Request
  readonly clientId: string
  readonly resultingClientId?: string
  respondWith(response: Promise<Response>): void
}

export interface WorkerGlobals {
  readonly registration: { readonly scope: string }
  readonly clients: { claim(): Promise<void>; matchAll(options: { type: 'all' }): Promise<WorkerClient[]> }
  addEventListener(type: 'install' | 'activate', listener: (event: WorkerEvent) => void): void
  addEventListener(type: 'message', listener: (event: WorkerEvent & { readonly data: unknown }) => void): void
  addEventListener(type: 'fetch', listener: (event: FetchEvent) => void): void
}

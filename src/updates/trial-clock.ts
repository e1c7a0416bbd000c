export interface TrialClock {
  readonly timeout: number
  /** 'over' when there is nothing left to wait for. */
  phase(): Promise<'foreground' | 'background' | 'over'>
  sleep(milliseconds: number): Promise<unknown>
}

export const tickOf = (timeout: number): number => Math.min(250, Math.ceil(timeout / 4))

/** Resolves to whether the time ran out. It counts ticks, so a device that sleeps loses none of it. */
export async function runsOut({ timeout, phase, sleep }: TrialClock): Promise<boolean> {
  const tick = tickOf(timeout)
  for (let spent = 0; spent < timeout; ) {
    await sleep(tick)
    const now = await phase()
    if (now === 'over') return false
    if (now === 'foreground') spent += tick
  }
  return true
}

/** What a guard script adds to its page. The release before wrote that script, so these names are for good. */
interface GuardedPage {
  haversackDisarm?(): void
  haversackAllow?(timeout: number): void
}

export const guardedPage = globalThis as GuardedPage

/** The same clock as a script for a page. `expire` is code. */
export function guardScript(timeout: number, expire: string): string {
  return `(() => {
  let [spent, allowed] = [0, ${timeout}]
  const timer = setInterval(() => {
    if (document.visibilityState === 'hidden' || (spent += ${tickOf(timeout)}) < allowed) return
    spent = 0
    ${expire}
  }, ${tickOf(timeout)})
  window.haversackDisarm = () => clearInterval(timer)
  window.haversackAllow = (timeout) => void (allowed = Math.max(allowed, timeout))
})()
`
}

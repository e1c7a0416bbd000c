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

/** The same clock as a script for a page. `expire` is code, and `haversackDisarm()` stops the clock. */
export function guardScript(timeout: number, expire: string): string {
  return `(() => {
  let left = ${timeout}
  const timer = setInterval(() => {
    if (document.visibilityState === 'hidden' || (left -= ${tickOf(timeout)}) > 0) return
    left = ${timeout}
    ${expire}
  }, ${tickOf(timeout)})
  window.haversackDisarm = () => clearInterval(timer)
})()
`
}

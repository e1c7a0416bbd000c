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

/** Makes `pause`. Pauses may overlap, so `setPaused` hears only of the first to begin and the last to end. */
export function pauser(setPaused: (paused: boolean) => void): () => () => void {
  const pauses = new Set<object>()
  return () => {
    const own = {}
    if (pauses.add(own).size === 1) setPaused(true)
    return () => {
      if (pauses.delete(own) && pauses.size === 0) setPaused(false)
    }
  }
}

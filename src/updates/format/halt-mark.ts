// A server has no signing key, so it halts a release with an unsigned third line in the channel file. Whoever can add
// that line could withhold the release anyway.

const MARK = /(?<=\n)\{"halted":\[([^\]\n]*)\]\}\s*$/

export function withHaltMark(text: string, halted: readonly string[]): string {
  return halted.length === 0 ? text : `${text.trimEnd()}\n${JSON.stringify({ halted })}\n`
}

/** Parts a channel file, as it was served, into what was published and the versions that are halted. */
export function splitHaltMark(served: string): { text: string; halted: string[] } {
  return { text: served.replace(MARK, ''), halted: MARK.exec(served)?.[1]?.match(/[0-9a-f]{16}/g) ?? [] }
}

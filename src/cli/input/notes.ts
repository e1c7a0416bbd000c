import { formatCount } from '../words.ts'

/** What an import changed or left out, to be reported when it ends. */
export class Notes {
  readonly #names = new Map<string, Set<string>>()
  readonly #counts = new Map<string, number>()

  count(label: string, amount = 1): void {
    if (amount > 0) this.#counts.set(label, (this.#counts.get(label) ?? 0) + amount)
  }

  /** For what the parser meets. It may parse a value twice when more text arrives, so it cannot count. */
  mention(label: string, name: string): void {
    const names = this.#names.get(label)
    if (names) names.add(name)
    else this.#names.set(label, new Set([name]))
  }

  lines(): string[] {
    return [
      ...[...this.#names].map(([label, names]) => `${label}: ${[...names].sort().join(', ')}`),
      ...[...this.#counts].map(([label, count]) => `${label}: ${formatCount(count)}`),
    ]
  }
}

// A schema takes input, and what is stored is its output. A rewritten document is a mix of both, so the schema's
// result is used for the values that the caller changed, and the others stay as they were.

import { HaversackError, quoted } from '../../errors.ts'
import {
  canonicalText,
  isObject,
  isScalar,
  type Json,
  type JsonObject,
  jsonEqual,
  own,
  setOwn,
} from '../../query/json.ts'
import { formatPath, type Path } from '../../query/path.ts'
import { objectsIn, Sources, type StoredValue } from './sources.ts'

/** Whether the output holds all of the input unchanged. It may add keys, as a default does. */
export function onlyAdds(input: Json, output: Json | undefined): boolean {
  if (isScalar(input)) return input === output
  if (!Array.isArray(input)) {
    return isObject(output) && Object.keys(input).every((key) => onlyAdds(input[key] as Json, own(output, key)))
  }
  return (
    Array.isArray(output) && output.length === input.length && input.every((item, at) => onlyAdds(item, output[at]))
  )
}

/** A place where the stored value was put back over the schema's output. */
export interface Kept {
  readonly path: Path
  /** The schema's output there differs from what it makes of the stored document, so it follows a changed value. */
  readonly isStale: boolean
}

/** Gives the schema's output for an input, with the values that the input shares with the stored document put back. */
export class Merge {
  readonly kept: Kept[] = []
  readonly document: JsonObject
  readonly #stored: StoredValue
  /** What an update's paths lead through. The elements of such an array have stayed in their places. */
  readonly #passed: ReadonlySet<string>
  #objects: Sources | undefined

  constructor(stored: StoredValue, input: JsonObject, output: JsonObject, updated: readonly Path[] = []) {
    this.#stored = stored
    this.#passed = new Set(updated.flatMap((path) => path.map((_, length) => formatPath(path.slice(0, length)))))
    this.document = this.#value(new Sources([stored]), input, output, []) as JsonObject
  }

  #value(sources: Sources | undefined, input: Json, output: Json | undefined, path: Path): Json | undefined {
    if (onlyAdds(input, output)) return output
    const same = sources?.withText(canonicalText(input))[0] ?? this.#moved(input, output, path)
    if (same) return this.#keep(same, output, path)
    if (isObject(input) && isObject(output)) {
      const result = { ...output }
      for (const [key, value] of Object.entries(input)) {
        const merged = this.#value(sources?.member(key), value, own(output, key), [...path, key])
        if (merged !== undefined) setOwn(result, key, merged)
      }
      return result
    }
    if (Array.isArray(input) && Array.isArray(output)) return this.#array(sources, input, output, path)
    if (!sources?.all.length) return output
    if (output === undefined) throw refusal(path, 'drop the stored value', 'Add it to the schema, or leave it as it is')
    if (!isScalar(input) && sources.all.some(({ value }) => !isScalar(value))) {
      throw refusal(path, 'replace all that is stored', 'Write a value that the schema keeps')
    }
    return output
  }

  /** The same object at another place, where the schema treats it the same. */
  #moved(input: Json, output: Json | undefined, path: Path): StoredValue | undefined {
    if (path.length === 0 || !isObject(input) || output === undefined) return undefined
    if (this.#passed.has(formatPath(path))) return undefined
    this.#objects ??= objectsIn(this.#stored)
    const [source] = this.#objects.withText(canonicalText(input))
    return source && jsonEqual(source.again, output) ? source : undefined
  }

  #keep({ value, again }: StoredValue, output: Json | undefined, path: Path): Json {
    if (onlyAdds(value, output)) return output as Json
    this.kept.push({ path, isStale: path.length > 0 && again !== undefined && !jsonEqual(again, output) })
    return value
  }

  #array(sources: Sources | undefined, input: Json[], output: Json[], path: Path): Json[] {
    const placeOf = (at: number) => [...path, String(at)]
    if (!sources?.elements.all.length) {
      if (input.length !== output.length) return output
      return input.map((item, at) => this.#value(undefined, item, output[at], placeOf(at)) as Json)
    }
    const { elements } = sources
    const texts = input.map(canonicalText)
    const uses = new Map<string, number>()
    const isInPlace = this.#passed.has(formatPath(path))
    const kept = texts.map((text, at) => {
      const count = uses.get(text) ?? 0
      uses.set(text, count + 1)
      if (!isInPlace) return elements.withText(text)[count]
      return jsonEqual(elements.all[at]?.value, input[at]) ? elements.all[at] : undefined
    })
    const outputTexts = output.map(canonicalText)
    const hasMoved = elements.areStable && outputTexts.some((text, at) => text !== texts[at] && uses.has(text))
    const isAligned = (source: StoredValue | undefined, at: number) =>
      !source || onlyAdds(source.value, output[at]) || jsonEqual(source.again, output[at])

    if (!hasMoved && input.length === output.length && kept.every(isAligned)) {
      const taken = new Set(kept)
      // Inside an edited element of another array, this is called many times with the same sources.
      const gone = sources.all.length > 1 ? elements : new Sources(elements.all.filter((source) => !taken.has(source)))
      return input.map((item, at) => {
        const source = kept[at]
        if (source) return this.#keep(source, output[at], placeOf(at))
        const from = isInPlace ? new Sources(elements.all.slice(at, at + 1)) : gone
        return this.#value(from, item, output[at], placeOf(at)) as Json
      })
    }
    // The schema sorts or filters the array. That does no harm if the elements that were left alone come through whole.
    const present = new Set(outputTexts)
    if (elements.areStable && texts.every((text, at) => !kept[at] || present.has(text))) return output
    throw refusal(
      path,
      'change elements that this write leaves alone',
      'Remove the array in one write and set it in the next',
    )
  }
}

export function refusal(path: Path, harm: string, remedy: string): HaversackError {
  const message = `At ${quoted(formatPath(path))} the schema would ${harm}. ${remedy}.`
  return Object.defineProperty(new HaversackError('SCHEMA_VIOLATION', message), 'issues', {
    value: [{ message, path }],
  })
}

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

/** A stored value, and what the schema makes of it when run on the stored document. */
interface Earlier {
  readonly value: Json
  readonly again: Json | undefined
}

const isStable = ({ value, again }: Earlier) => jsonEqual(value, again)

function addTo<T>(groups: Map<string, T[]>, key: string, item: T): void {
  const group = groups.get(key)
  if (group) group.push(item)
  else groups.set(key, [item])
}

/** The stored values that a value may stem from. An edited element of an array may stem from any that has gone. */
class Sources {
  readonly all: readonly Earlier[]
  #byText: Map<string, Earlier[]> | undefined
  #members: Map<string, Sources> | undefined
  #elements: Sources | undefined
  #areStable: boolean | undefined

  constructor(all: readonly Earlier[]) {
    this.all = all
  }

  get areStable(): boolean {
    this.#areStable ??= this.all.every(isStable)
    return this.#areStable
  }

  withText(text: string): readonly Earlier[] {
    if (!this.#byText) {
      this.#byText = new Map()
      for (const source of this.all) addTo(this.#byText, canonicalText(source.value), source)
    }
    return this.#byText.get(text) ?? []
  }

  member(key: string): Sources | undefined {
    if (!this.#members) {
      const groups = new Map<string, Earlier[]>()
      for (const { value, again } of this.all) {
        for (const [name, member] of isObject(value) ? Object.entries(value) : []) {
          addTo(groups, name, { value: member, again: isObject(again) ? own(again, name) : undefined })
        }
      }
      this.#members = new Map(Array.from(groups, ([name, group]) => [name, new Sources(group)]))
    }
    return this.#members.get(key)
  }

  get elements(): Sources {
    this.#elements ??= new Sources(
      this.all.flatMap(({ value, again }) =>
        Array.isArray(value)
          ? value.map((item, index) => ({ value: item, again: Array.isArray(again) ? again[index] : undefined }))
          : [],
      ),
    )
    return this.#elements
  }
}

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

/** The schema's `output` for `input`, with the values that `input` shares with the stored document put back. */
export function keepUntouched(stored: Earlier, input: JsonObject, output: JsonObject): JsonObject {
  return merge(new Sources([stored]), input, output, []) as JsonObject
}

function merge(sources: Sources | undefined, input: Json, output: Json | undefined, path: Path): Json | undefined {
  if (!sources?.all.length || onlyAdds(input, output)) return output
  const [same] = sources.withText(canonicalText(input))
  if (same) return keep(same, output, path)
  if (isObject(input) && isObject(output)) {
    const result = { ...output }
    for (const [key, value] of Object.entries(input)) {
      const merged = merge(sources.member(key), value, own(output, key), [...path, key])
      if (merged !== undefined) setOwn(result, key, merged)
    }
    return result
  }
  if (Array.isArray(input) && Array.isArray(output)) return mergeArray(sources, input, output, path)
  if (output === undefined) throw refusal(path, 'drop the stored value', 'Add it to the schema, or leave it as it is')
  if (!isScalar(input) && sources.all.some(({ value }) => !isScalar(value))) {
    throw refusal(path, 'replace all that is stored', 'Write a value that the schema keeps')
  }
  return output
}

function keep(source: Earlier, output: Json | undefined, path: Path): Json {
  if (onlyAdds(source.value, output)) return output as Json
  // The schema was content with this value until the rest changed, so it computes it. Keeping it would leave it stale.
  if (path.length > 0 && isStable(source)) {
    throw refusal(path, 'change a value that this write leaves alone', 'Set or remove it in the same write')
  }
  return source.value
}

function mergeArray(sources: Sources, input: Json[], output: Json[], path: Path): Json[] {
  const { elements } = sources
  if (elements.all.length === 0) return output
  const texts = input.map(canonicalText)
  const uses = new Map<string, number>()
  const kept = texts.map((text) => {
    const count = uses.get(text) ?? 0
    uses.set(text, count + 1)
    return elements.withText(text)[count]
  })
  const outputTexts = output.map(canonicalText)
  const hasMoved = elements.areStable && outputTexts.some((text, at) => text !== texts[at] && uses.has(text))
  const isAligned = (source: Earlier | undefined, at: number) =>
    !source || onlyAdds(source.value, output[at]) || jsonEqual(source.again, output[at])

  if (!hasMoved && input.length === output.length && kept.every(isAligned)) {
    const taken = new Set(kept)
    // Inside an edited element of another array, this is called many times with the same sources.
    const gone = sources.all.length > 1 ? elements : new Sources(elements.all.filter((source) => !taken.has(source)))
    return input.map((item, at) => {
      const [source, place] = [kept[at], [...path, String(at)]]
      return source ? keep(source, output[at], place) : (merge(gone, item, output[at], place) as Json)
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

function refusal(path: Path, harm: string, remedy: string): HaversackError {
  const message = `At ${quoted(formatPath(path))} the schema would ${harm}. ${remedy}.`
  return Object.defineProperty(new HaversackError('SCHEMA_VIOLATION', message), 'issues', {
    value: [{ message, path }],
  })
}

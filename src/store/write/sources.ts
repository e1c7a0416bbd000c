// Finds the stored value that a value of a rewritten document stems from.

import { canonicalText, isObject, type Json, jsonEqual, own } from '../../query/json.ts'

/** A stored value, and what the schema makes of it when run on the stored document. */
export interface StoredValue {
  readonly value: Json
  readonly again: Json | undefined
}

const isStable = ({ value, again }: StoredValue) => jsonEqual(value, again)

function addTo<T>(groups: Map<string, T[]>, key: string, item: T): void {
  const group = groups.get(key)
  if (group) group.push(item)
  else groups.set(key, [item])
}

/** The stored values that a value may stem from. An edited element of an array may stem from any that has gone. */
export class Sources {
  readonly all: readonly StoredValue[]
  #byText: Map<string, StoredValue[]> | undefined
  #members: Map<string, Sources> | undefined
  #elements: Sources | undefined
  #areStable: boolean | undefined

  constructor(all: readonly StoredValue[]) {
    this.all = all
  }

  get areStable(): boolean {
    this.#areStable ??= this.all.every(isStable)
    return this.#areStable
  }

  withText(text: string): readonly StoredValue[] {
    if (!this.#byText) {
      this.#byText = new Map()
      for (const source of this.all) addTo(this.#byText, canonicalText(source.value), source)
    }
    return this.#byText.get(text) ?? []
  }

  member(key: string): Sources | undefined {
    if (!this.#members) {
      const groups = new Map<string, StoredValue[]>()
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

/** Every object within a stored value, for one that has been moved. */
export function objectsIn(root: StoredValue): Sources {
  const objects: StoredValue[] = []
  const visit = ({ value, again }: StoredValue): void => {
    if (isObject(value)) {
      objects.push({ value, again })
      for (const [key, member] of Object.entries(value)) {
        visit({ value: member, again: isObject(again) ? own(again, key) : undefined })
      }
    } else if (Array.isArray(value)) {
      for (const [at, item] of value.entries())
        visit({ value: item, again: Array.isArray(again) ? again[at] : undefined })
    }
  }
  visit(root)
  return new Sources(objects)
}

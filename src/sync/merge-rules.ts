import { invalidArgument, isPlainObject } from '../arguments.ts'
import { quoted } from '../errors.ts'
import { parsePath } from '../query/path.ts'
import type { MergeRule } from './types.ts'

/** The rule of one value, and the rules of its members or, for a keyed list, of its items' members. */
export interface RuleTree {
  rule?: MergeRule
  readonly members: Map<string, RuleTree>
}

/** Checks the `merge` option, and gives the rules of each collection that has any. */
export function parseMergeRules(option: unknown, collections: readonly string[]): Map<string, RuleTree> {
  const misshapen = () =>
    invalidArgument("`merge` takes rules by collection and then by path, such as { stock: { left: 'counter' } }.")
  if (!isPlainObject(option)) throw misshapen()
  const trees = new Map<string, RuleTree>()
  for (const [name, rules] of Object.entries(option)) {
    if (!isPlainObject(rules)) throw misshapen()
    if (!collections.includes(name))
      throw invalidArgument(`\`merge\` has rules for ${quoted(name)}, which is not among \`collections\`.`)
    const root: RuleTree = { members: new Map() }
    for (const [path, rule] of Object.entries(rules)) addRule(root, path, rule)
    trees.set(name, root)
  }
  return trees
}

function addRule(root: RuleTree, path: string, rule: unknown): void {
  const refusal = (why: string) => invalidArgument(`The merge rule for ${quoted(path)} ${why}.`)
  const nested = () => refusal('overlaps another: nothing inside a counter or a set can have a rule')
  let node = root
  for (const key of parsePath(path)) {
    if (typeof node.rule === 'string') throw nested()
    const member = node.members.get(key) ?? { members: new Map() }
    node.members.set(key, member)
    node = member
  }
  if (rule === 'counter' || rule === 'set') {
    if (node.members.size > 0) throw nested()
    node.rule = rule
  } else if (isPlainObject(rule) && typeof rule.key === 'string' && rule.key && Object.keys(rule).length === 1)
    node.rule = { key: rule.key }
  else throw refusal("must be 'counter', 'set' or { key: 'field' }")
}

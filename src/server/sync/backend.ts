import { invalidArgument } from '../../arguments.ts'
import { uuidSource } from '../../crypto/uuid.ts'
import { checkCollectionName, checkDocumentId, checkId, copyDocument } from '../../query/document.ts'
import { editKeepingId, parseEditor } from '../../query/editor.ts'
import type { JsonDocument } from '../../query/json.ts'
import type { AnyDocument, NewDocument, Stored, Update } from '../../store/public.ts'
import { isSpaceName, MAX_PAGE, SPACE_RULE } from '../../sync/protocol.ts'
import { bodyText, documentOf } from './bodies.ts'
import { pull } from './pull.ts'
import type { Pusher } from './push.ts'
import { type DocumentRow, rowsAt } from './records.ts'

/** A collection of one space, for the backend's own code. No token or hook applies, and devices get every write. */
export interface ServerCollection<T = AnyDocument> {
  get(id: string): Promise<Stored<T> | undefined>
  /** Inserts a document, or replaces the one with its `_id`. */
  put(document: NewDocument<T>): Promise<Stored<T>>
  /** All of the documents or none. */
  putMany(documents: readonly NewDocument<T>[]): Promise<Stored<T>[]>
  /** As in a store. It is applied again if a device changes the document meanwhile. */
  update(id: string, update: Update<T>): Promise<Stored<T> | undefined>
  /** Gives whether there was such a document. */
  remove(id: string): Promise<boolean>
  /** All documents, least recently changed first. One that changes meanwhile may come twice. */
  iterate(): AsyncGenerator<Stored<T>, void, undefined>
}

const newId = uuidSource(crypto)

export function serverCollection({ query, committer }: Pusher, space: unknown, name: unknown): ServerCollection {
  if (!isSpaceName(space)) throw invalidArgument(`A space must be ${SPACE_RULE}.`)
  const collection = checkCollectionName(name)
  const current = async (id: string) => {
    const [row] = (await rowsAt<DocumentRow>(query, space, [{ collection, id: checkId(id) }], 'version,body')).values()
    return { version: row?.version, document: documentOf(id, row?.body ?? 'null') }
  }

  /** Gives the new document, or `undefined` if there was none to change. */
  const change = async (id: string, edit: (document: JsonDocument) => JsonDocument | null) => {
    for (;;) {
      const { document, version } = await current(id)
      if (!document) return undefined
      const next = edit(document)
      const decisions = await committer.commit(space, null, [
        { collection, id, baseVersion: version, body: bodyText(id, next) },
      ])
      if (decisions?.[0]?.status === 'applied') return next
    }
  }

  const putMany = async (inputs: readonly unknown[]) => {
    if (!Array.isArray(inputs)) throw invalidArgument('Expected an array of documents.')
    const documents = Array.from(inputs, (input) => ({ _id: newId(), ...copyDocument(input) }) as JsonDocument)
    for (const { _id } of documents) checkDocumentId(_id)
    const writes = documents.map((document) => ({
      collection,
      id: document._id,
      baseVersion: undefined,
      body: bodyText(document._id, document),
    }))
    await committer.commit(space, null, writes)
    return documents
  }

  return {
    get: async (id) => (await current(id)).document ?? undefined,
    put: async (document) => (await putMany([document]))[0] as JsonDocument,
    putMany,
    async update(id, update) {
      const editor = parseEditor(update)
      return (
        (await change(id, (document) => copyDocument(editKeepingId(document, editor)) as JsonDocument)) ?? undefined
      )
    },
    remove: async (id) => (await change(id, () => null)) === null,
    async *iterate() {
      for (let cursor: string | null = null, more = true; more; ) {
        const page = await pull(query, space, { seen: null, collection, cursor, limit: MAX_PAGE })
        // Only a loop that outlasts the horizon can be reset. It starts again.
        cursor = 'reset' in page ? null : page.cursor
        if ('reset' in page) continue
        for (const { id, body } of page.rows)
          if (body !== 'null') yield documentOf(JSON.parse(id), body) as JsonDocument
        more = page.more
      }
    },
  }
}

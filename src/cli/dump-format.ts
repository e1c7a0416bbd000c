/**
 * A dump of a whole store is JSON Lines: a header, then each collection's heading and its documents, then a footer.
 * Only documents have an `_id`.
 */
export const DUMP_MARK = 'haversackDump'
export const DUMP_FORMAT = 1

export type IndexDeclaration = { fields: string[]; unique: boolean }
export type Declaration = { indexes: IndexDeclaration[]; search: string[] }

export type DumpHeader = { [DUMP_MARK]: number; version: number }
export type DumpHeading = { collection: string } & Declaration
/** Shows that the dump is whole. */
export type DumpFooter = { end: true; documents: number }

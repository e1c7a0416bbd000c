/** The stated limits. docs/errors.md lists them. */
export const LIMITS = {
  documentBytes: 16 * 1024 * 1024,
  depth: 100,
  idLength: 1024,
  filterConditions: 500,
  filterValues: 100_000,
  pathLength: 4096,
  /** For paths that SQL must follow exactly: sort keys, indexes and search fields. */
  sqlPathSegments: 16,
  sqlPathPositions: 3,
  sortKeys: 8,
  indexFields: 8,
  indexes: 32,
  searchFields: 32,
  searchWords: 256,
  searchLength: 10_000,
  collectionNameLength: 128,
  storeNameBytes: 64,
} as const

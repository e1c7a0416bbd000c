export { type DocumentState, type QueryState, useDocument, useQuery } from '../react/hooks.ts'

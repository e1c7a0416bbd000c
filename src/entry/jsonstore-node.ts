import { type Face, faceOn } from '../compat/jsonstore/face.ts'
import { nodePlatform } from '../compat/jsonstore/hosts/node.ts'

export type * from '../compat/jsonstore/public.ts'

const face = faceOn(nodePlatform)
export const JSONStore: Face['JSONStore'] = face.JSONStore
export const WL: Face['WL'] = face.WL
export const WLResourceRequest: Face['WLResourceRequest'] = face.WLResourceRequest

import { type Face, faceOn } from '../compat/jsonstore/face.ts'
import { webPlatform } from '../compat/jsonstore/hosts/web.ts'
import { webHost } from '../store/hosts/web.ts'

export type * from '../compat/jsonstore/public.ts'

const face = faceOn(webPlatform(webHost))
export const JSONStore: Face['JSONStore'] = face.JSONStore
export const WL: Face['WL'] = face.WL
export const WLResourceRequest: Face['WLResourceRequest'] = face.WLResourceRequest

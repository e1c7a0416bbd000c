// `haversack/jsonstore` under the `react-native` export condition.

import { type Face, faceOn } from '../compat/jsonstore/face.ts'
import { nativeHost } from '../store/hosts/native.ts'

export type * from '../compat/jsonstore/public.ts'

const face = faceOn({ host: nativeHost('JSONStore.configure') })
export const JSONStore: Face['JSONStore'] = face.JSONStore
export const WL: Face['WL'] = face.WL
export const WLResourceRequest: Face['WLResourceRequest'] = face.WLResourceRequest

// `haversack/jsonstore` under the `react-native` export condition.

import { type Face, faceOn } from '../compat/jsonstore/face.ts'
import { invalidArgument } from '../store/arguments.ts'

export type * from '../compat/jsonstore/public.ts'

const face = faceOn({
  host: {
    defaultDriver() {
      throw invalidArgument("On React Native, first pass JSONStore.configure a `driver` from 'haversack/react-native'.")
    },
  },
})
export const JSONStore: Face['JSONStore'] = face.JSONStore
export const WL: Face['WL'] = face.WL
export const WLResourceRequest: Face['WLResourceRequest'] = face.WLResourceRequest
export const configure: Face['JSONStore']['configure'] = face.JSONStore.configure

import { registerRootComponent } from 'expo'
import { showVisit } from './count.js'

registerRootComponent(() => null)
showVisit()

import { showVisit } from './count.js'

showVisit()

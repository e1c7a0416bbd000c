import { countVisit } from '../../count.js'

export default defineEventHandler(countVisit)

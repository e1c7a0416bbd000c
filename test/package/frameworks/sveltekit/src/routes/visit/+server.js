import { countVisit } from '../../../count.js'

export const POST = async () => new Response(await countVisit())

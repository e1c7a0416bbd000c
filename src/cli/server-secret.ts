/** Lets several servers, and `token` on another machine, share one secret. */
export const SECRET = 'HAVERSACK_SECRET'
export const DATA_HELP = `the server's folder; it holds the secret that signs tokens, unless ${SECRET} is set`

export { createServer, type Server, type ServerOptions } from '../server/app.ts'

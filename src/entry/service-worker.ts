export { type ServeAppOptions, serveApp } from '../updates/hosts/web/worker.ts'

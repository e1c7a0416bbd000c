export type { PluginOptions } from '../vite/options.ts'
export { haversack as default } from '../vite/plugin.ts'

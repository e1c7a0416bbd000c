declare module '@journeyapps/wa-sqlite/dist/mc-wa-sqlite.mjs' {
  export default function createModule(options: object): Promise<unknown>
}

// Filled in by releases/build.ts.
interface ImportMetaEnv {
  /** This release's name for people, such as 1.2.0. */
  readonly LABEL: string
}

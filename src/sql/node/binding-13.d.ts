// npm leaves this package out on Node 20. Its interface is that of 12.
declare module 'better-sqlite3-multiple-ciphers-13' {
  export { default } from 'better-sqlite3-multiple-ciphers'
}

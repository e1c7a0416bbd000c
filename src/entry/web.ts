export { type WebDriverOptions, webDriver } from '../sql/web/driver.ts'
export * from './browser.ts'

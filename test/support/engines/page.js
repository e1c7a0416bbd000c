import { answerOf, until } from './until.js'

/** Vitest rewrites `import()` also in functions that are meant for a page. */
const sourceOf = (code) => String(code).replaceAll('__vite_ssr_dynamic_import__', 'import')

/** JSON, but an option that is `undefined` stays. */
const literalOf = (value) =>
  JSON.stringify(value, (_, part) => (part === undefined ? '\0undefined' : part)).replaceAll(
    '"\\u0000undefined"',
    'undefined',
  )

/** An expression whose outcome is JSON text, which every engine's protocol can carry. */
function expressionOf(code, argument) {
  const call = typeof code === 'function' ? `(${sourceOf(code)})(${literalOf(argument)})` : code
  return `(async () => JSON.stringify({ value: await (${call}) }))().catch((error) =>
    JSON.stringify({ error: { message: String(error?.message ?? error), code: error?.code } }))`
}

/** A page on an engine's tab, which has `run(expression)` and `close()`. */
export function pageOn(tab) {
  /** Runs a function with one argument, or an expression. The argument and the result travel as JSON. */
  async function evaluate(code, argument) {
    const { value, error } = JSON.parse(await tab.run(expressionOf(code, argument)))
    if (error) throw Object.assign(new Error(error.message), { code: error.code })
    return value
  }

  const ask = (code, argument) => answerOf(evaluate(code, argument))

  /** Runs code that navigates, and waits for the next document other than about:blank: loaded, or back from the cache. */
  async function leave(code, argument) {
    await evaluate(() => {
      globalThis.isLeaving = true
      addEventListener('pageshow', (event) => event.persisted && delete globalThis.isLeaving)
    })
    const leaving = evaluate(code, argument)
    // A protocol's error only means that the document went before it could answer. The page's own errors count.
    const failed = new Promise((_, reject) => leaving.catch((error) => Object.hasOwn(error, 'code') && reject(error)))
    // Firefox shows a blank document for a moment when it changes the process.
    const hasArrived = () =>
      !globalThis.isLeaving && document.readyState === 'complete' && document.URL !== 'about:blank'
    const arrived = until('the next document', () => ask(hasArrived))
    await Promise.race([arrived, failed])
  }

  return {
    evaluate,
    leave,
    /** Gives the first truthy result, across navigations. */
    waitForFunction: (code, argument) => until(String(code), () => ask(code, argument)),
    goto: (url) => leave((href) => void setTimeout(() => location.assign(href)), url),
    reload: () => leave(() => void setTimeout(() => location.reload())),
    goBack: () => leave(() => void setTimeout(() => history.back())),
    goForward: () => leave(() => void setTimeout(() => history.forward())),
    close: () => tab.close(),
  }
}

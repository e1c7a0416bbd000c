import { once } from 'node:events'
import { WebSocket } from 'ws'
import { until } from './until.js'

/** One tab, over the Web Inspector's protocol. Its target changes when a navigation changes the process. */
export async function attach(url) {
  const socket = new WebSocket(url)
  const calls = new Map()
  let lastId = 0
  let target

  const abandon = (reason) => {
    for (const call of calls.values()) call.reject(new Error(reason))
    calls.clear()
  }
  const receive = ({ id, method, params, result, error }) => {
    if (method === 'Target.dispatchMessageFromTarget') receive(JSON.parse(params.message))
    else if (method === 'Target.targetCreated') {
      if (params.targetInfo.type === 'page' && !params.targetInfo.isProvisional) target = params.targetInfo.targetId
    } else if (method === 'Target.didCommitProvisionalTarget') {
      target = params.newTargetId
      abandon('The page navigated.')
    } else if (error || result?.wasThrown) calls.get(id)?.reject(new Error(error?.message ?? result.result.description))
    else if (result?.result) calls.get(id)?.resolve(result.result)
  }
  socket.on('message', (data) => receive(JSON.parse(data)))
  socket.on('close', () => abandon('The page was closed.'))
  await once(socket, 'open')
  socket.on('error', () => {})
  await until("WebKit's page", () => target)

  function send(method, params) {
    const id = ++lastId
    const message = JSON.stringify({ id, method, params })
    return new Promise((resolve, reject) => {
      calls.set(id, { resolve, reject })
      const envelope = { id, method: 'Target.sendMessageToTarget', params: { targetId: target, message } }
      socket.send(JSON.stringify(envelope), (error) => error && reject(error))
    }).finally(() => calls.delete(id))
  }

  return {
    async run(expression) {
      // Back skips a page that was left without a gesture.
      const { objectId } = await send('Runtime.evaluate', { expression, emulateUserGesture: true })
      return (await send('Runtime.awaitPromise', { promiseObjectId: objectId, returnByValue: true })).value
    },
    detach: () => socket.terminate(),
  }
}

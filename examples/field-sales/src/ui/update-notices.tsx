import { useState } from 'react'
import { restartToUpdate, TRIAL_SECONDS, useUpdaterStatus } from '../offline/updates.ts'
import { kilobytes } from './format.ts'

const SEEN = 'rollback-seen'
const { LABEL } = import.meta.env

export function UpdateNotices() {
  const status = useUpdaterStatus()
  const [seen, setSeen] = useState(localStorage.getItem(SEEN))
  if (!status) return null

  const { trial, rolledBack, blocked, pending, pendingLabel, downloadSize } = status
  // A release that has failed is offered once more, and blocked if it fails again.
  const isRetry = pending !== undefined && pending === rolledBack?.version
  const isBlocked = rolledBack !== undefined && blocked.includes(rolledBack.version)
  const rollback = rolledBack && `${rolledBack.version} ${isBlocked}`

  function dismiss(rollback: string) {
    localStorage.setItem(SEEN, rollback)
    setSeen(rollback)
  }

  return (
    <>
      {trial && (
        <div className="notice warning">
          <p>
            <strong>Version {LABEL} is on trial.</strong> Unless it confirms that it works within {TRIAL_SECONDS}{' '}
            seconds, the last version comes back.
          </p>
        </div>
      )}
      {rollback && rollback !== seen && (
        <div className="notice warning">
          <p>
            <strong>The update failed and was rolled back.</strong> You are on version {LABEL} again, with your data as
            it was. {isBlocked && 'It has failed twice, and will not be offered again.'}
          </p>
          {isRetry && (
            <button type="button" onClick={restartToUpdate}>
              Try again
            </button>
          )}
          <button type="button" onClick={() => dismiss(rollback)}>
            Dismiss
          </button>
        </div>
      )}
      {pending && !isRetry && !trial && (
        <div className="notice">
          <p>
            <strong>{pendingLabel ? `Version ${pendingLabel}` : 'An update'} is ready.</strong>{' '}
            {downloadSize !== undefined && `It was a ${kilobytes(downloadSize)} download, and its signature is good.`}
          </p>
          <button type="button" className="primary" onClick={restartToUpdate}>
            Restart to update
          </button>
        </div>
      )}
    </>
  )
}

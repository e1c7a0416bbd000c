import { useEffect, useState } from 'react'

/** Shows any failure that nothing else has handled, such as a write to a full disk. */
export function ErrorToast() {
  const [message, setMessage] = useState<string>()
  useEffect(() => {
    const show = ({ reason }: PromiseRejectionEvent) => {
      setMessage(reason instanceof Error ? reason.message : String(reason))
    }
    addEventListener('unhandledrejection', show)
    return () => removeEventListener('unhandledrejection', show)
  }, [])

  if (!message) return null
  return (
    <div className="toast notice danger" role="alert">
      <p>{message}</p>
      <button type="button" onClick={() => setMessage(undefined)}>
        Close
      </button>
    </div>
  )
}

import { useId, useRef } from 'react'

interface Props {
  label: string
  question: string
  detail: string
  onConfirm(): void
}

/** A button that asks before it destroys something. */
export function ConfirmButton({ label, question, detail, onConfirm }: Props) {
  const dialog = useRef<HTMLDialogElement>(null)
  const title = useId()
  const confirm = () => {
    dialog.current?.close()
    onConfirm()
  }
  return (
    <>
      <button type="button" className="quiet danger" onClick={() => dialog.current?.showModal()}>
        {label}
      </button>
      <dialog ref={dialog} aria-labelledby={title}>
        <h2 id={title}>{question}</h2>
        <p className="muted">{detail}</p>
        <div className="actions">
          <button type="button" onClick={() => dialog.current?.close()}>
            Cancel
          </button>
          <button type="button" className="primary danger" onClick={confirm}>
            {label}
          </button>
        </div>
      </dialog>
    </>
  )
}

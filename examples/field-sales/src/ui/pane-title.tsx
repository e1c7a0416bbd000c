import { type ReactNode, useEffect, useRef } from 'react'
import { go, LIST } from './route.ts'

/** The heading of a pane. When the pane is opened it takes the focus, and Escape leads back to the list. */
export function PaneTitle({ id, opened, children }: { id: string; opened: boolean; children: ReactNode }) {
  const heading = useRef<HTMLHeadingElement>(null)
  useEffect(() => {
    if (!opened) return
    heading.current?.focus()
    const leave = ({ key }: KeyboardEvent) => key === 'Escape' && !document.querySelector('dialog[open]') && go(LIST)
    addEventListener('keydown', leave)
    return () => removeEventListener('keydown', leave)
  }, [opened])

  return (
    <>
      <a className="back" href={LIST}>
        <span aria-hidden="true">←</span> Accounts
      </a>
      <h2 id={id} ref={heading} tabIndex={-1}>
        {children}
      </h2>
    </>
  )
}

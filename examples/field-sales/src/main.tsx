import { StrictMode } from 'react'
import { createRoot } from 'react-dom/client'

const root = createRoot(document.getElementById('root') as HTMLElement)

try {
  // Imported here, so that a browser without service workers gets a message and not a blank page.
  const { App, resumeSession } = await import('./ui/app.tsx')
  const resumed = await resumeSession()
  root.render(
    <StrictMode>
      <App resumed={resumed} />
    </StrictMode>,
  )
} catch (error) {
  root.render(
    <p className="splash" role="alert">
      Field Sales could not start. {(error as Error).message}
    </p>,
  )
}

const [WIDTH, MARGIN, GUTTER, COLUMNS] = [840, 20, 24, 2]
const [NAME_WIDTH, VALUE_WIDTH, ROW, HEADING] = [124, 58, 20, 42]
const PANEL_WIDTH = (WIDTH - 2 * MARGIN - (COLUMNS - 1) * GUTTER) / COLUMNS

/** The chart brings its own background, so it can be read on a page of any colour. */
const STYLE = `text{font:13px system-ui,sans-serif;fill:#1f2328}
.card{fill:#fff;stroke:#d0d7de}.title{font-size:16px}.title,.strong{font-weight:600}.bar{fill:#9aa4af}.ours{fill:#0969da}
@media (prefers-color-scheme:dark){text{fill:#e6edf3}.card{fill:#0d1117;stroke:#3d444d}.bar{fill:#656c76}.ours{fill:#4493f8}}`

const escaped = (text) => text.replace(/[<&>]/g, (character) => `&#${character.charCodeAt(0)};`)
const text = (x, y, content, kind = '') => `<text x="${x}" y="${y}" class="${kind}">${escaped(content)}</text>`

function panelAt(left, top, { label, bars }) {
  const longest = Math.max(...bars.map(({ value }) => value))
  const rows = bars.flatMap(({ name, value, caption, ours }, index) => {
    const [x, y] = [left + NAME_WIDTH, top + (index + 1) * ROW]
    const width = Math.max(1, Math.round((value / longest) * (PANEL_WIDTH - NAME_WIDTH - VALUE_WIDTH)))
    return [
      text(left, y, name),
      `<rect x="${x}" y="${y - 12}" width="${width}" height="14" class="${ours ? 'ours' : 'bar'}"/>`,
      text(x + width + 6, y, caption, ours ? 'strong' : ''),
    ]
  })
  return [text(left, top, label, 'strong'), ...rows]
}

/** Panels of bars as SVG. Each panel is `{ label, bars: [{ name, value, caption, ours }] }`, with a scale of its own. */
export function barChart(title, panels) {
  const parts = []
  let top = MARGIN + 46
  for (let first = 0; first < panels.length; first += COLUMNS) {
    const row = panels.slice(first, first + COLUMNS)
    parts.push(...row.flatMap((panel, column) => panelAt(MARGIN + column * (PANEL_WIDTH + GUTTER), top, panel)))
    top += Math.max(...row.map(({ bars }) => bars.length)) * ROW + HEADING
  }
  const height = top - HEADING + MARGIN
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${height}" viewBox="0 0 ${WIDTH} ${height}" role="img">`,
    `<title>${escaped(title)}</title>`,
    `<style>${STYLE}</style>`,
    `<rect x="0.5" y="0.5" width="${WIDTH - 1}" height="${height - 1}" rx="6" class="card"/>`,
    text(MARGIN, MARGIN + 12, title, 'title'),
    ...parts,
    '</svg>\n',
  ].join('\n')
}

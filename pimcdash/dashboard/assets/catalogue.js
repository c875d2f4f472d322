// A cell is [text, value to sort by, tone]. A cell's text only ever goes through textContent.
export function render({model, el}) {
  const table = el.appendChild(document.createElement("table"))
  table.setAttribute("role", "grid")
  table.ariaLabel = "Runs"
  const head = table.createTHead().insertRow(), body = table.createTBody()
  const empty = el.appendChild(Object.assign(document.createElement("p"), {className: "message"}))
  const make = (name, text, properties = {}) => Object.assign(document.createElement(name), {textContent: text}, properties)

  for (const [key, title, help] of model.columns) {
    const button = make("button", "", {title: help, innerHTML: title})
    button.onclick = () => { model.sort = model.sort === key ? `-${key}` : key }
    head.appendChild(make("th", "", {className: key})).append(button)
  }

  const compare = (a, b) => typeof a === "number" && typeof b === "number" ? a - b
    : String(a).localeCompare(String(b), undefined, {numeric: true})
  const matches = (row) => {
    const text = row.cells.map(([shown]) => shown).join(" ").toLowerCase()
    return model.filter.toLowerCase().split(/\s+/).every((word) => text.includes(word))
  }
  const fill = (line, row) => {
    line.replaceChildren(...row.cells.map(([text, , tone], index) => {
      const cell = make("td", tone ? "" : text, {className: model.columns[index][0], title: text})
      if (tone) cell.append(make("span", text, {className: `badge ${tone}`}))
      return cell
    }))
    line.cells[0].prepend(make("i", "", {className: "key circle", style: `color: ${row.colour}`}))
  }

  // Lines are kept between updates, so that focus and clicks survive a growing run.
  let lines = new Map()
  const lineOf = (row) => {
    const line = lines.get(row.name) ?? make("tr", "")
    line.onclick = () => { model.selected = row.name }
    const content = JSON.stringify(row)
    if (line.content !== content) fill(line, row)
    line.content = content
    line.ariaSelected = String(row.name === model.selected)
    return line
  }
  // The rows are one stop of the Tab key. The arrow keys move among them, and Enter or the space bar picks one.
  const makeStop = (stop) => { for (const line of body.rows) line.tabIndex = line === stop ? 0 : -1 }
  body.addEventListener("focusin", ({target}) => makeStop(target))
  body.onkeydown = (event) => {
    const here = event.target.sectionRowIndex, last = body.rows.length - 1
    const there = {ArrowUp: here - 1, ArrowDown: here + 1, PageUp: here - 10, PageDown: here + 10, Home: 0, End: last}[event.key]
    if (there != null) body.rows[Math.max(0, Math.min(last, there))].focus()
    else if (event.key === "Enter" || event.key === " ") event.target.click()
    else return
    event.preventDefault()
  }
  const draw = () => {
    const focused = el.getRootNode().activeElement
    const descending = model.sort.startsWith("-")
    const column = model.columns.findIndex(([key]) => key === model.sort.slice(descending ? 1 : 0))
    const rows = model.rows.filter(matches)
    if (column >= 0) rows.sort((a, b) => compare(a.cells[column][1], b.cells[column][1]) * (descending ? -1 : 1))
    lines = new Map(rows.map((row) => [row.name, lineOf(row)]))
    const wanted = [...lines.values()]
    if (wanted.length !== body.rows.length || wanted.some((line, index) => line !== body.rows[index])) body.replaceChildren(...wanted)
    makeStop(wanted.includes(focused) ? focused : lines.get(model.selected) ?? wanted[0])
    if (wanted.includes(focused)) focused.focus({preventScroll: true})
    for (const cell of head.cells) cell.ariaSort = cell.cellIndex !== column ? null : descending ? "descending" : "ascending"
    empty.textContent = rows.length || !model.rows.length ? "" : "No run matches the filter. Clear it to see them all."
  }
  const reveal = () => {
    const line = lines.get(model.selected)
    if (!line) return
    const lowest = line.offsetTop + line.offsetHeight - el.clientHeight
    el.scrollTop = Math.min(Math.max(el.scrollTop, lowest), line.offsetTop - head.offsetHeight)
  }
  model.on(["rows", "sort", "filter"], draw)
  model.on("selected", () => { draw(); reveal() })
  model.on("after_render", () => requestAnimationFrame(reveal))
  draw()
}

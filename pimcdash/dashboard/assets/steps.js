// A presenter's clicker sends the arrow keys or Page Up and Page Down.
const STRIDES = {ArrowRight: 1, ArrowLeft: -1, PageDown: 1, PageUp: -1}
const USES_ARROWS = "input, select, textarea, [role=combobox], [role=listbox], [role=slider], [role=tab], [role=dialog], dialog"

export function render({model, el}) {
  el.innerHTML = `<nav aria-label="Steps of the lesson" title="The arrow keys go through the steps"></nav>`
  const buttons = model.names.map((name, index) => {
    const button = Object.assign(document.createElement("button"), {ariaLabel: `${index + 1} ${name}`})
    button.innerHTML = `<b>${index + 1}</b> <span></span>`
    button.lastChild.textContent = name
    button.onclick = () => { model.active = index }
    return button
  })
  el.firstChild.append(...buttons)
  const show = () => buttons.forEach((button, index) => { button.ariaCurrent = index === model.active ? "step" : null })

  const press = (event) => {
    const stride = STRIDES[event.key]
    const modified = event.altKey || event.ctrlKey || event.metaKey || event.shiftKey
    if (!stride || modified || event.defaultPrevented || !el.getClientRects().length) return
    const taken = event.composedPath().some((node) => node.matches?.(USES_ARROWS))
    if (taken && event.key.startsWith("Arrow")) return
    event.preventDefault()
    model.active = Math.max(0, Math.min(buttons.length - 1, model.active + stride))
  }
  window.addEventListener("keydown", press)
  model.on("remove", () => window.removeEventListener("keydown", press))
  model.on("active", show)
  show()
}

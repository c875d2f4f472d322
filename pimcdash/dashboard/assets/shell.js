const GEAR = `<svg viewBox="0 0 24 24"><path d="M4 7h9m4 0h3M4 17h3m4 0h9"/><circle cx="15" cy="7" r="2"/><circle cx="9" cy="17" r="2"/></svg>`
const HALF = `<svg viewBox="0 0 24 24"><circle cx="12" cy="12" r="8"/><path d="M12 4a8 8 0 0 1 0 16z" fill="currentColor"/></svg>`

// Bokeh asks for each CSS variable of each axis and line at every paint, which is half the cost of a slider move.
// Ours are the same all over the page, so they are read once a theme.
const variables = new Map()
Bokeh.require("core/visuals/visual").VisualProperties.prototype._get_css_value = function (name) {
  const key = this.css_prefix + name
  if (!variables.has(key)) variables.set(key, getComputedStyle(document.documentElement).getPropertyValue(key))
  return variables.get(key)
}

export function render({model, view, el}) {
  el.innerHTML = `
    <header>
      <span class="brand"><b>ξ</b>pimcdash</span>
      <nav role="tablist"></nav>
      <button class="settings" title="Units, warm-up and export" aria-expanded="false">${GEAR}Settings</button>
      <button class="theme" title="Switch between light and dark" aria-label="Switch theme">${HALF}</button>
    </header>
    <p class="offline" role="alert" hidden>The server has gone, so this page no longer updates. Start it again and <a href="">reload</a>.</p>
    <div class="bar"></div><main></main><aside hidden></aside>`
  const find = (selector) => el.querySelector(selector)
  find(".bar").append(model.get_child("bar"))
  find("main").append(model.get_child("body"))
  find("aside").append(model.get_child("drawer"))
  document.getElementById("starting")?.remove()

  for (const [key, title, help] of model.tabs) {
    const button = Object.assign(document.createElement("button"), {textContent: title, title: help, role: "tab"})
    button.dataset.key = key
    button.onclick = () => { model.tab = key }
    find("nav").append(button)
  }
  const keep = (name, apply) => { model.on(name, apply); apply() }
  keep("tab", () => {
    for (const button of find("nav").children) button.ariaSelected = button.dataset.key === model.tab
    find("main").scrollTop = 0
  })
  keep(["tab", "ready_tab"], () => { find("main").ariaBusy = model.tab !== model.ready_tab })
  keep("query", () => history.replaceState(null, "", `${location.pathname}?${model.query}`))

  const root = document.documentElement
  model.on("theme", () => {
    if (model.theme === "auto") return
    root.dataset.theme = model.theme
    variables.clear()
    window.dispatchEvent(new Event("pimcdash-theme"))
  })
  find(".theme").onclick = () => { model.theme = root.dataset.theme === "dark" ? "light" : "dark" }

  const showDrawer = (open) => {
    find("aside").hidden = !open
    find(".settings").ariaExpanded = open
    model.drawer_opened ||= open
  }
  find(".settings").onclick = () => showDrawer(find("aside").hidden)
  find("main").addEventListener("pointerdown", () => showDrawer(false))
  window.addEventListener("keydown", (event) => event.key === "Escape" && showDrawer(false))
  view.model.document.on_event("connection_lost", () => { find(".offline").hidden = false })
}

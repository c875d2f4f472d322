const ICONS = {
  export: `<path d="M12 4v11m-4.5-4.5L12 15l4.5-4.5M5 19.5h14"/>`,
  overlays: `<path d="m12 4 8.5 5-8.5 5-8.5-5zM3.5 14.5l8.5 5 8.5-5"/>`,
  settings: `<path d="M4 7h9m4 0h3M4 17h3m4 0h9"/><circle cx="15" cy="7" r="2"/><circle cx="9" cy="17" r="2"/>`,
  link: `<path d="M10 8H7.5a4 4 0 0 0 0 8H10m4-8h2.5a4 4 0 0 1 0 8H14m-5-4h6"/>`,
  theme: `<circle cx="12" cy="12" r="8"/><path d="M12 4a8 8 0 0 1 0 16z" fill="currentColor"/>`,
  close: `<path d="m6 6 12 12M18 6 6 18"/>`,
}
const NOTICE_MILLISECONDS = 2500
const icon = (name) => `<svg viewBox="0 0 24 24" aria-hidden="true">${ICONS[name]}</svg>`
const action = (key, title, help) => `<button class="${key}" title="${help}">${icon(key)}<span>${title}</span></button>`

export function render({model, view, el}) {
  el.innerHTML = `
    <header>
      <h1 class="brand"><b aria-hidden="true">ξ</b>pimcdash</h1>
      <nav aria-label="Views"><div role="tablist"></div></nav>
      <div class="actions">
        ${model.drawers.map((drawer) => action(...drawer)).join("")}
        ${action("link", "Copy link", "Copy a link that opens exactly this view")}
        <button class="theme" title="Switch between light and dark" aria-label="Switch theme">${icon("theme")}</button>
      </div>
      <p class="notice" role="status"></p>
    </header>
    <aside hidden tabindex="-1"><button class="close" aria-label="Close">${icon("close")}</button></aside>
    <p class="offline" role="alert" hidden>The server has gone, so this page no longer updates. Start it again and <a href="">reload</a>.</p>
    <section class="bar" aria-label="Run in view"></section><main tabindex="0"></main>`
  const find = (selector) => el.querySelector(selector)
  find(".bar").append(model.get_child("bar"))
  find("main").append(model.get_child("body"))
  find("aside").append(model.get_child("drawer"))
  document.getElementById("starting")?.remove()
  document.documentElement.lang = "en"

  setUpTabs(model, el)
  setUpHistory(model)
  setUpTheme(model, find(".theme"))
  setUpDrawers(model, el)
  setUpBar(el)
  find(".link").onclick = () => copyLink(find(".notice"))
  view.model.document.on_event("connection_lost", () => { find(".offline").hidden = false })
}

function keep(model, names, apply) {
  model.on(names, apply)
  apply()
}

// The tabs are one stop of the Tab key, and the arrow keys move among them.
function setUpTabs(model, el) {
  const list = el.querySelector("[role=tablist]"), main = el.querySelector("main")
  const buttons = model.tabs.map(([key, title, help]) => {
    const button = Object.assign(document.createElement("button"), {textContent: title, title: help, value: key})
    button.setAttribute("role", "tab")
    button.onclick = () => { model.tab = key }
    return list.appendChild(button)
  })
  list.onkeydown = (event) => {
    const here = buttons.indexOf(event.target)
    const there = {ArrowLeft: here - 1, ArrowRight: here + 1, Home: 0, End: -1}[event.key]
    if (there == null || event.altKey) return  // Alt and an arrow is the browser's Back or Forward
    event.preventDefault()
    buttons.at(there % buttons.length).focus()
  }
  keep(model, "tab", () => {
    for (const button of buttons) {
      const selected = button.value === model.tab
      Object.assign(button, {ariaSelected: String(selected), tabIndex: selected ? 0 : -1})
      if (selected) main.ariaLabel = button.textContent
    }
    main.scrollTop = el.scrollTop = 0
    window.dispatchEvent(new Event("pimcdash-tab"))
  })
  keep(model, ["tab", "ready_tab"], () => { main.ariaBusy = model.tab !== model.ready_tab })
  // A click leaves the arrow keys to the tab that it opens, such as the lesson.
  list.addEventListener("click", (event) => event.detail > 0 && main.focus({preventScroll: true}))
}

// Each tab that is opened is a step of the browser's history. Other settings only amend the present step.
function setUpHistory(model) {
  history.replaceState({tab: model.tab}, "")
  model.on("tab", () => history.state?.tab !== model.tab && history.pushState({tab: model.tab}, ""))
  keep(model, "query", () => history.replaceState(history.state, "", `${location.pathname}?${model.query}`))
  window.addEventListener("popstate", ({state}) => { model.tab = state?.tab ?? model.tab })
}

function setUpTheme(model, button) {
  const root = document.documentElement
  model.on("theme", () => {
    if (model.theme === "auto") return
    root.dataset.theme = model.theme
    window.dispatchEvent(new Event("pimcdash-theme"))
  })
  button.onclick = () => { model.theme = root.dataset.theme === "dark" ? "light" : "dark" }
}

function setUpDrawers(model, el) {
  const aside = el.querySelector("aside"), opener = (key) => el.querySelector(`.actions .${key}`)
  let open = ""
  const show = (wanted) => {
    open = wanted
    aside.hidden = !open
    for (const [key, title] of model.drawers) {
      opener(key).ariaExpanded = key === open
      if (key === open) aside.ariaLabel = title
    }
    if (!open) return
    model.drawer_key = open
    aside.focus()
  }
  const close = () => {
    if (open) opener(open).focus()
    show("")
  }
  for (const [key] of model.drawers) opener(key).onclick = () => show(key === open ? "" : key)
  aside.querySelector(".close").onclick = close
  el.querySelector("main").addEventListener("pointerdown", () => show(""))
  window.addEventListener("keydown", (event) => event.key === "Escape" && close())
  show("")
}

// On a phone the whole page scrolls, and the bar sticks from its slider downwards. A card that fills the screen
// leaves room for the bar, so that the slider still moves it.
function setUpBar(el) {
  const bar = el.querySelector(".bar")
  new ResizeObserver(() => {
    const {top, height} = bar.getBoundingClientRect(), slider = window.pimcdashSlider?.getBoundingClientRect()
    el.style.setProperty("--bar-height", `${height}px`)
    el.style.setProperty("--above-slider", `${slider?.height ? slider.top - top : height}px`)
  }).observe(bar)
  window.addEventListener("pimcdash-enlarged", ({detail}) => el.toggleAttribute("data-enlarged", detail))
}

// Browsers offer the clipboard only to localhost and to https, so a classroom's visitors get the link to copy by hand.
async function copyLink(notice) {
  try {
    await navigator.clipboard.writeText(location.href)
    notice.textContent = "Link copied"
    setTimeout(() => notice.replaceChildren(), NOTICE_MILLISECONDS)
  } catch {
    const field = Object.assign(document.createElement("input"), {value: location.href, readOnly: true, ariaLabel: "Link"})
    notice.replaceChildren("Copy this link: ", field)
    field.focus()
    field.select()
    field.onblur = () => setTimeout(() => notice.replaceChildren())
  }
}

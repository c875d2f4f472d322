const DOWNLOAD = `<svg viewBox="0 0 24 24"><path d="M12 4v11m-4.5-4.5L12 15l4.5-4.5M5 19.5h14"/></svg>`
const HELP = `<svg viewBox="0 0 24 24"><circle cx="12" cy="12" r="8.5"/><path d="M12 11v5m0-8.2v.2"/></svg>`

const plain = (value) => value instanceof Map ? Object.fromEntries(value) : value

// A Bokeh plot in a document of its own. As part of the page's layout, every plot would be measured anew
// whenever anything on the page changed.
class Plot {
  constructor(blank) {
    const {Document} = Bokeh.require("document")
    this.blank = blank
    this.document = Document.from_json({version: Bokeh.version, defs: [], roots: [JSON.parse(blank)]})
    Bokeh.documents.splice(Bokeh.documents.indexOf(this.document), 1)
    this.sent = new Map()
  }

  // What the server sent last time is skipped, so that a zoom outlasts an update which leaves the axes alone.
  fill({contents, follow}) {
    this.callback = follow && this.document.get_model_by_id(follow)
    for (const [id, given] of contents) {
      const properties = plain(given)
      const signature = "data" in properties ? null : JSON.stringify(properties)
      if (signature != null && signature === this.sent.get(id)) continue
      this.sent.set(id, signature)
      this.document.get_model_by_id(id).setv(properties, {check_eq: signature != null})
    }
  }

  async follow() {
    await this.callback?.execute(this.callback, {xi: window.pimcdashXi ?? -1})
  }

  async mount(frame) {
    this.view = frame.plotView = await Bokeh.require("core/build_views").build_view(this.document.roots()[0])
    // Bokeh would look this up for every tick label at every paint, though all our font sizes are in pixels.
    Object.defineProperty(this.view, "base_font_size", {value: 13})
    const holder = document.createElement("div")
    frame.replaceChildren(holder)
    this.view.build(holder)
  }
}

export function render({model, el}) {
  el.innerHTML = `
    <div class="top">
      <h3></h3><span class="spinner" role="status" aria-label="Working"></span>
      <span class="help"><button aria-label="About this plot">${HELP}</button><span role="tooltip"></span></span>
      <button class="download" title="Download this plot or its numbers" aria-label="Download">${DOWNLOAD}</button>
    </div>
    <div class="text"></div><p class="message"></p><div class="frame" role="img" hidden></div>`
  const find = (selector) => el.querySelector(selector)
  const frame = find(".frame")
  let plot = null, drawing = Promise.resolve(), pending = 0, inSight = false

  const showText = () => {
    find("h3").innerHTML = model.title
    frame.ariaLabel = find("h3").title = find("h3").textContent
    find(".text").innerHTML = model.text
    find("[role=tooltip]").innerHTML = `${model.caption}<small>Drag to zoom; double-click to go back.</small>`
    find(".message").textContent = model.message
    find(".help").hidden = !model.caption
  }
  const showStatus = () => {
    find(".download").hidden = model.plot == null
    find(".download").ariaExpanded = model.menu_open
    el.ariaBusy = model.busy || pending > 0
  }
  const draw = async () => {
    const packed = plain(model.plot), old = plot
    frame.hidden = packed == null
    if (packed == null) return
    frame.classList.toggle("square", packed.square)
    if (packed.blank !== old?.blank) plot = new Plot(packed.blank)
    plot.fill(packed)
    await plot.follow()
    if (plot !== old) {
      old?.view.remove()
      await plot.mount(frame)
    }
  }
  const showPlot = () => {
    pending += 1
    drawing = drawing.then(draw).catch(reportError).finally(() => { pending -= 1; showStatus() })
    showStatus()
  }

  // A card out of sight skips the slider's moves, and catches up when it returns.
  let behind = false
  const follow = () => {
    behind = !inSight
    if (inSight) plot?.follow()
  }
  const sight = new IntersectionObserver((entries) => {
    inSight = entries.at(-1).isIntersecting
    if (behind) follow()
  }, {scrollMargin: "100px"})
  sight.observe(el)

  const closeMenu = (event) => {
    const inside = event.composedPath().some((node) => node === find(".download") || node.classList?.contains("menu"))
    if (model.menu_open && !inside) model.menu_open = false
  }
  find(".download").onclick = () => { model.menu_open = !model.menu_open }

  const listening = new AbortController(), {signal} = listening
  window.addEventListener("pimcdash-xi", follow, {signal})
  window.addEventListener("pimcdash-theme", () => plot?.view?.request_repaint(), {signal})  // it reads CSS variables
  window.addEventListener("pointerdown", closeMenu, {signal})
  model.on(["title", "text", "caption", "message"], showText)
  model.on(["busy", "menu_open"], showStatus)
  model.on("plot", showPlot)
  model.on("remove", () => {
    sight.disconnect()
    listening.abort()
    drawing.then(() => plot?.view?.remove())
  })
  showText()
  showPlot()
}

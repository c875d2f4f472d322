const DOWNLOAD = `<svg viewBox="0 0 24 24"><path d="M12 4v11m-4.5-4.5L12 15l4.5-4.5M5 19.5h14"/></svg>`
const HELP = `<svg viewBox="0 0 24 24"><circle cx="12" cy="12" r="8.5"/><path d="M12 11v5m0-8.2v.2"/></svg>`
const ENLARGE = `<svg viewBox="0 0 24 24"><path class="outward" d="M4 9V4h5m6 0h5v5m0 6v5h-5m-6 0H4v-5"/><path class="inward" d="m6 6 12 12M18 6 6 18"/></svg>`
// On a card that fills the screen, words and marks grow until they can be read from the back of a room.
const LARGEST_SCALE = 2, PIXELS_AT_SCALE_ONE = 450
const SIZES = ["major_label_text_font_size", "axis_label_text_font_size", "title_text_font_size", "text_font_size", "line_width", "size"]

function doubles(base64) {
  const bytes = Uint8Array.fromBase64?.(base64) ?? Uint8Array.from(atob(base64), (byte) => byte.charCodeAt(0))
  return new Float64Array(bytes.buffer)
}
const unpack = (text) => JSON.parse(text, (_, value) => typeof value?.float64 === "string" ? doubles(value.float64) : value)

// A Bokeh plot in a document of its own. As part of the page's layout, every plot would be measured anew
// whenever anything on the page changed.
class Plot {
  constructor(blank) {
    const {Document} = Bokeh.require("document")
    this.blank = blank
    this.document = Document.from_json({version: Bokeh.version, defs: [], roots: [JSON.parse(blank)]})
    Bokeh.documents.splice(Bokeh.documents.indexOf(this.document), 1)
    this.sent = new Map()
    this.scale = 1
  }

  // A size is a number or a text such as "12px", and a glyph wraps either in {value}.
  magnify(scale) {
    if (scale === this.scale) return
    const ratio = scale / this.scale
    const scaled = (size) => typeof size === "number" ? size * ratio
      : typeof size === "string" ? size.replace(/[\d.]+/, (number) => number * ratio)
      : size?.value == null ? size : {...size, value: scaled(size.value)}
    for (const model of this.document.roots()[0].references()) {
      const names = SIZES.filter((name) => name in model.properties)
      if (names.length) model.setv(Object.fromEntries(names.map((name) => [name, scaled(model[name])])))
    }
    this.scale = scale
    this.view?.invalidate_layout()
  }

  // What the server sent last time is skipped, so that a zoom outlasts an update which leaves the axes alone.
  fill({contents, follow}) {
    this.callback = follow && this.document.get_model_by_id(follow)
    for (const [id, properties] of contents) {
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
    // A swipe scrolls the page; only a mouse or a pen draws a zoom box. The keyboard has nothing to do here.
    const {events_el: surface} = this.view.canvas_view
    surface.style.touchAction = "auto"
    surface.removeAttribute("tabindex")
    holder.addEventListener("pointermove", (event) => event.pointerType === "touch" && event.stopPropagation(), true)
  }
}

export function render({model, el}) {
  el.innerHTML = `
    <div class="top">
      <h3 aria-level="2"></h3><span class="spinner" role="status" aria-label="Working"></span>
      <span class="help"><button aria-label="About this plot" aria-describedby="caption">${HELP}</button><span id="caption" role="tooltip"></span></span>
      <button class="download" title="Download this plot or its numbers" aria-label="Download">${DOWNLOAD}</button>
      <button class="enlarge" title="Fill the screen, or go back (Esc)" aria-label="Fill the screen" aria-pressed="false">${ENLARGE}</button>
    </div>
    <div class="text"></div><p class="message"></p><div class="frame" role="img" hidden></div>`
  const find = (selector) => el.querySelector(selector)
  const frame = find(".frame")
  let plot = null, drawing = Promise.resolve(), pending = 0, inSight = false, scale = 1

  const showText = () => {
    find("h3").innerHTML = model.title
    frame.ariaLabel = `Plot: ${find("h3").textContent}`
    find("h3").hidden = !model.title
    find(".text").innerHTML = model.text
    find("[role=tooltip]").innerHTML = `${model.caption}<small>With a mouse, drag to zoom and double-click to go back.</small>`
    find(".message").textContent = model.message
    find(".help").hidden = !model.caption
  }
  const showStatus = () => {
    find(".download").hidden = !model.plot
    find(".download").ariaExpanded = model.menu_open
    el.ariaBusy = model.busy || pending > 0
  }
  const draw = async () => {
    frame.hidden = !model.plot
    if (frame.hidden) return
    const packed = unpack(model.plot), old = plot
    frame.classList.toggle("square", packed.square)
    if (packed.blank !== old?.blank) plot = new Plot(packed.blank)
    plot.fill(packed)
    plot.magnify(scale)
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

  // The card with its tools and menu is the Panel container around this component; layout.css styles it.
  const enlarged = () => find(".enlarge").ariaPressed === "true"
  const enlarge = (wanted) => {
    if (wanted === enlarged()) return
    find(".enlarge").ariaPressed = wanted
    scale = wanted ? Math.min(LARGEST_SCALE, Math.max(1.1, Math.min(innerWidth, innerHeight) / PIXELS_AT_SCALE_ONE)) : 1
    el.style.setProperty("--scale", 1 + 0.7 * (scale - 1))
    el.getRootNode().host.getRootNode().host.toggleAttribute("data-enlarged", wanted)
    window.dispatchEvent(new CustomEvent("pimcdash-enlarged", {detail: wanted}))
    plot?.magnify(scale)
    if (!wanted) el.scrollIntoView({block: "nearest"})
  }
  find(".enlarge").onclick = () => enlarge(!enlarged())
  const escape = (event) => {
    if (event.key !== "Escape") return
    if (!model.menu_open) return enlarge(false)
    model.menu_open = false
    find(".download").focus()
  }

  // A table that is wider than its card scrolls, and the keyboard must be able to reach it.
  const fit = new ResizeObserver(([{target}]) => {
    if (target.scrollWidth > target.clientWidth + 1) target.tabIndex = 0
    else target.removeAttribute("tabindex")
  })
  fit.observe(find(".text"))

  const listening = new AbortController(), {signal} = listening
  window.addEventListener("pimcdash-xi", follow, {signal})
  window.addEventListener("pimcdash-theme", () => plot?.view?.request_repaint(), {signal})  // it reads CSS variables
  window.addEventListener("pointerdown", closeMenu, {signal})
  window.addEventListener("keydown", escape, {signal})
  window.addEventListener("pimcdash-tab", () => enlarge(false), {signal})
  model.on(["title", "text", "caption", "message"], showText)
  model.on(["busy", "menu_open"], showStatus)
  model.on("plot", showPlot)
  model.on("remove", () => {
    if (enlarged()) window.dispatchEvent(new CustomEvent("pimcdash-enlarged", {detail: false}))
    sight.disconnect()
    fit.disconnect()
    listening.abort()
    drawing.then(() => plot?.view?.remove())
  })
  showText()
  showPlot()
}

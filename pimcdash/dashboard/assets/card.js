const DOWNLOAD = `<svg viewBox="0 0 24 24"><path d="M12 4v11m-4.5-4.5L12 15l4.5-4.5M5 19.5h14"/></svg>`
const HELP = `<svg viewBox="0 0 24 24"><circle cx="12" cy="12" r="8.5"/><path d="M12 11v5m0-8.2v.2"/></svg>`

export function render({model, view, el}) {
  el.innerHTML = `
    <div class="top">
      <h3></h3><span class="spinner" role="status" aria-label="Working"></span>
      <span class="help"><button aria-label="About this plot">${HELP}</button><span role="tooltip"></span></span>
      <button class="download" title="Download this plot or its numbers" aria-label="Download">${DOWNLOAD}</button>
    </div>
    <div class="remarks"></div><p class="message"></p>`
  const find = (selector) => el.querySelector(selector)

  // A card out of sight skips the slider's moves, and catches up when it returns.
  let inSight = false
  const follow = () => {
    if (!inSight || !model.follow || window.pimcdashXi == null) return
    view.model.document?.get_model_by_id(model.follow)?.execute(view.model, {xi: window.pimcdashXi})
  }
  const sight = new IntersectionObserver((entries) => {
    inSight = entries.at(-1).isIntersecting
    follow()
  }, {scrollMargin: "100px"})
  sight.observe(view.parent.el)
  window.addEventListener("pimcdash-xi", follow)

  const show = () => {
    find("h3").innerHTML = model.title
    find(".remarks").innerHTML = model.legend
    find("[role=tooltip]").innerHTML = `${model.caption}<small>Drag to zoom; double-click to go back.</small>`
    find(".message").textContent = model.message
    find(".help").hidden = !model.caption
    find(".download").hidden = !model.downloads
    find(".download").ariaExpanded = model.menu_open
    el.ariaBusy = model.busy
  }
  const closeMenu = (event) => {
    const inside = event.composedPath().some((node) => node === find(".download") || node.classList?.contains("menu"))
    if (model.menu_open && !inside) model.menu_open = false
  }
  find(".download").onclick = () => { model.menu_open = !model.menu_open }
  window.addEventListener("pointerdown", closeMenu)
  model.on(["title", "legend", "caption", "message", "busy", "downloads", "menu_open"], show)
  model.on("follow", follow)
  model.on("remove", () => {
    sight.disconnect()
    window.removeEventListener("pimcdash-xi", follow)
    window.removeEventListener("pointerdown", closeMenu)
  })
  show()
}

export function render({model, el}) {
  let shown = null
  const show = () => {
    const {frames} = model
    const html = frames.length ? frames[Math.round(((window.pimcdashXi ?? -1) + 1) / 2 * (frames.length - 1))] : model.object
    if (html !== shown) el.innerHTML = shown = html
  }
  model.on(["object", "frames"], show)
  window.addEventListener("pimcdash-xi", show)
  model.on("remove", () => window.removeEventListener("pimcdash-xi", show))
  show()
}

// Work that Bokeh 3.9 and Panel 1.9 do, and that this page can do without. Check these on an upgrade.
{
  // Bokeh asks for each CSS variable of each axis and line at every paint. Ours are the same all over the page, so
  // they are read once a theme.
  const variables = new Map()
  Bokeh.require("core/visuals/visual").VisualProperties.prototype._get_css_value = function (name) {
    const key = this.css_prefix + name
    if (!variables.has(key)) variables.set(key, getComputedStyle(document.documentElement).getPropertyValue(key))
    return variables.get(key)
  }
  window.addEventListener("pimcdash-theme", () => variables.clear())

  // Every paint rewrites a style sheet for each line and axis, after which the browser works out the styles anew.
  Bokeh.require("core/dom").InlineStyleSheet.prototype._update = function (css) {
    if (css !== this.el.textContent) this.el.textContent = css
  }

  // Panel reads each module in JavaScript first, to resolve import maps. No module of this page needs one.
  window.importShim = Object.assign((url) => import(new URL(url, document.baseURI)), {addImportMap() {}})
}

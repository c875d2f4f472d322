// The body of a Bokeh callback. `follows` move the plots, and `headlines` are escaped HTML for each ξ of the grid.
const slider = document.getElementById("xi")

function show() {
  const xi = slider.valueAsNumber
  const index = Math.round((xi + 1) / 2 * (headlines.length - 1))
  document.getElementById("xi-value").textContent = xi.toFixed(2).replace("-", "−")
  document.getElementById("numbers").innerHTML = headlines[index]
  for (const follow of follows) follow.execute(follow, {xi})
}

slider.addEventListener("input", show)
slider.disabled = false
show()

// On a touch screen a swipe must scroll the page, and not draw a zoom box.
if (matchMedia("(pointer: coarse)").matches) {
  for (const plot of Bokeh.documents[0].roots()) plot.toolbar.tools[0].active = false
}

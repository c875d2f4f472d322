// The body of a Bokeh callback. `follows` move the plots, and `numbers` are the headline at each ξ of the grid.
const slider = document.getElementById("xi")
const outputs = document.querySelectorAll("output.number")

function show() {
  const xi = slider.valueAsNumber
  const index = Math.round((xi + 1) / 2 * (numbers[0].length - 1))
  document.getElementById("xi-value").textContent = xi.toFixed(2).replace("-", "−")
  outputs.forEach((output, row) => {
    output.textContent = numbers[row][index] ?? "unreliable"
    output.classList.toggle("warn", numbers[row][index] == null)
  })
  for (const follow of follows) follow.execute(follow, {xi})
}

slider.addEventListener("input", show)
slider.disabled = false
show()

// On a touch screen a swipe must scroll the page, and not draw a zoom box.
if (matchMedia("(pointer: coarse)").matches) {
  for (const plot of Bokeh.documents[0].roots()) plot.toolbar.tools[0].active = false
}

// The slider tells the page about ξ at once, through a window event, and the server once the hand rests.
const REST_MILLISECONDS = 200
const NAMED = [[-1, "fermions"], [0, "boltzmannons"], [1, "bosons"]]
const place = (xi) => `${50 * (Math.max(-1, Math.min(1, xi)) + 1)}%`

export function render({model, el}) {
  el.innerHTML = `
    <label title="Quantum statistics: each pair exchange has the weight ξ. Drag, or use the arrow keys.">ξ = <output></output></label>
    <div class="scale">
      <div class="track"></div><div class="references"></div>
      <input type="range" min="-1" max="1" step="0.01" aria-label="ξ">
      ${NAMED.map(([xi, name]) => `<button style="left:${place(xi)}" value="${xi}">${name}</button>`).join("")}
    </div>`
  const input = el.querySelector("input")
  let resting = null
  window.pimcdashSlider ??= el  // the first is the bar's

  const announce = (xi) => {
    input.value = xi
    el.querySelector("output").textContent = xi.toFixed(2).replace("-", "−")
    window.pimcdashXi = xi
    window.dispatchEvent(new Event("pimcdash-xi"))
  }
  const move = (xi) => {
    announce(xi)
    clearTimeout(resting)
    resting = setTimeout(() => { model.value = xi }, REST_MILLISECONDS)
  }
  input.oninput = () => move(input.valueAsNumber)
  el.onclick = (event) => {
    const button = event.target.closest("button")
    if (button) move(Number(button.value))
  }

  const mark = () => {
    const references = [...model.sampled_at].sort((a, b) => a - b)
    el.querySelector(".references").innerHTML = references.map((xi, i) => {
      const name = xi - references[i - 1] < 0.15 ? "" : "ξ<sub>ref</sub>"
      return `<button style="left:${place(xi)}" value="${xi}" title="Sampled at ξ = ${xi}" aria-label="ξ ref = ${xi}">${name}</button>`
    }).join("")
    el.querySelector(".track").innerHTML = model.unreliable.map(([start, end]) =>
      `<i style="left:${place(start)};right:calc(100% - ${place(end)})"></i>`).join("")
    input.title = model.unreliable.length ? "Hatched: no reliable result from these samples" : ""
  }
  model.on("value", () => model.value !== input.valueAsNumber && announce(model.value))
  model.on(["sampled_at", "unreliable"], mark)
  announce(model.value)
  mark()
}

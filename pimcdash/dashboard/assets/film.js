const SWEEP_MILLISECONDS = 900
const plain = (value) => value instanceof Map ? Object.fromEntries(value) : value

export function render({model, el}) {
  const frames = model.frames.map(plain)
  const sectors = [...Array(Math.max(...frames.map((frame) => frame.n_pp)) + 1).keys()]
  el.innerHTML = `
    <svg viewBox="0 0 1000 1000" role="img" aria-label="The paths of the electrons in the present sweep">
      ${frames[0].paths.map(() => "<path/>").join("")}
    </svg>
    <section>
      <p><button class="play"></button> <button class="next">One sweep</button></p>
      <h3></h3>
      <p>Sweeps so far with each N<sub>pp</sub>:</p>
      ${sectors.map((k) => `<div class="tally"><span>${k}</span><i></i><span></span></div>`).join("")}
      <p class="note">Grey paths close on themselves, and paths of one colour exchange. These are ${frames.length}
        successive sweeps of our sampler; the glide from one to the next is only for the eye.</p>
    </section>`
  let sweep = 0, playing = !matchMedia("(prefers-reduced-motion: reduce)").matches

  const show = () => {
    const {paths, colours, n_pp} = frames[sweep]
    el.querySelectorAll("path").forEach((path, index) => {
      path.setAttribute("d", paths[index])
      path.setAttribute("stroke", colours[index])
    })
    el.querySelector("h3").innerHTML = `Sweep ${sweep + 1}: N<sub>pp</sub> = ${n_pp}`
    const counts = sectors.map((k) => frames.slice(0, sweep + 1).filter((frame) => frame.n_pp === k).length)
    el.querySelectorAll(".tally").forEach((row, k) => {
      row.classList.toggle("now", k === n_pp)
      row.children[1].style.width = `${75 * counts[k] / Math.max(10, ...counts)}%`
      row.children[2].textContent = counts[k]
    })
    el.querySelector(".play").textContent = playing ? "Pause" : "Play"
  }
  const advance = () => { sweep = (sweep + 1) % frames.length; show() }
  el.querySelector(".play").onclick = () => { playing = !playing; show() }
  el.querySelector(".next").onclick = () => { playing = false; advance() }
  const timer = setInterval(() => playing && el.getClientRects().length && advance(), SWEEP_MILLISECONDS)
  model.on("remove", () => clearInterval(timer))
  show()
}

export function render({model, el}) {
  const row = document.createElement("div"), problem = document.createElement("p")
  const busy = (waiting) => {
    el.ariaBusy = waiting != null
    for (const button of row.children) {
      button.disabled = waiting != null
      button.classList.toggle("waiting", button === waiting)
    }
  }
  for (const [kind, label, help] of model.formats) {
    const button = Object.assign(document.createElement("button"), {textContent: label, title: help})
    button.onclick = () => {
      problem.textContent = ""
      busy(button)
      model.send_msg(kind)
    }
    row.append(button)
  }
  model.on("msg:custom", ({name, content, message}) => {
    busy(null)
    problem.textContent = message ?? ""
    if (message != null) return
    const href = URL.createObjectURL(new Blob([Uint8Array.from(atob(content), (byte) => byte.charCodeAt(0))]))
    Object.assign(document.createElement("a"), {href, download: name}).click()
    setTimeout(() => URL.revokeObjectURL(href), 60000)
  })
  el.append(row, problem)
}

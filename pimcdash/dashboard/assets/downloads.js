export function render({model, view, el}) {
  const row = document.createElement("div"), problem = document.createElement("p")
  const option = Object.assign(document.createElement("label"), {textContent: model.option, hidden: !model.option})
  const box = Object.assign(document.createElement("input"), {type: "checkbox"})
  option.prepend(box)
  problem.setAttribute("role", "alert")
  const busy = (waiting) => {
    el.ariaBusy = waiting != null
    for (const button of row.children) {
      button.ariaDisabled = waiting != null  // a disabled button would drop the keyboard's focus
      button.classList.toggle("waiting", button === waiting)
    }
  }
  const fail = (message) => {
    busy(null)
    problem.textContent = message
  }
  for (const [kind, label, help] of model.formats) {
    const button = Object.assign(document.createElement("button"), {textContent: label, title: help})
    button.onclick = () => {
      if (el.ariaBusy === "true") return
      problem.textContent = ""
      busy(button)
      try {
        model.send_msg([kind, box.checked])
      } catch (error) {
        fail("The request could not be sent. Try again, or reload the page.")
        reportError(error)
      }
    }
    row.append(button)
  }
  model.on("msg:custom", ({name, content, message}) => {
    if (message != null) return fail(message)
    busy(null)
    const href = URL.createObjectURL(new Blob([Uint8Array.from(atob(content), (byte) => byte.charCodeAt(0))]))
    Object.assign(document.createElement("a"), {href, download: name}).click()
    setTimeout(() => URL.revokeObjectURL(href), 60000)
  })
  view.model.document.on_event("connection_lost", () => el.ariaBusy === "true" && fail("The server has gone."))
  el.append(row, option, problem)
}

"""The dashboard in Chromium: first plots, slider to repaint, a change of fit, and a classroom of ten."""

import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import psutil

from pimcdash.runs.catalogue import bundled_folder
from pimcdash.runs.importing.arrays import import_arrays
from tests.browser import WALK, choose, launch_chromium, open_tab, serve, settle, visit

VISITORS = 10

# Notes the time of the visitor's last click, and of the frame in which any plot was last painted.
RECORD = """
window.addEventListener("click", (event) => { window.acted = event.timeStamp }, true)
const fillText = CanvasRenderingContext2D.prototype.fillText
let waiting = false
CanvasRenderingContext2D.prototype.fillText = function (...parts) {
    if (!waiting) setTimeout(() => { window.painted = performance.now(); waiting = false })
    waiting = true
    return fillText.apply(this, parts)
}"""
SLIDE = f"""async () => {{ {WALK}
    let slider
    walk(document, (element) => {{ if (element.ariaLabel === "ξ") slider = element }})
    const times = []
    for (let step = 1; step <= 20; step++) {{
        const start = performance.now()
        slider.value = step / 10 - 1
        slider.dispatchEvent(new Event("input"))
        do await new Promise((resume) => setTimeout(resume, 150)); while (!(window.painted > start))
        times.push(window.painted - start)
    }}
    return times
}}"""

Row = tuple[str, str]


def _made_up_run(folder: Path, sweeps: int) -> str:
    rng = np.random.default_rng(sweeps)
    n_pp = rng.binomial(12, 0.08, sweeps)
    columns = {"n_pp": n_pp, "energy": rng.normal(10 - 0.5 * n_pp)}
    import_arrays(columns, folder / f"{sweeps}.zarr", xi_ref=0.5, n=14, rs=0.5, theta=1)
    return str(sweeps)


def _slider(page: Any) -> str:
    return f"{median(page.evaluate(SLIDE)):.0f} ms"


def _fit_change(page: Any) -> str:
    """From the click on an order to the last of the three plots that it changes. No fit is cached beforehand."""
    times = []
    for order in "13456":
        choose(page, "Order", order)
        page.wait_for_function("window.painted > window.acted")
        settle(page)
        times.append(page.evaluate("window.painted - window.acted"))
    return f"{median(times):.0f} ms"


def _classroom(arrive: Callable[..., Any], pid: int) -> list[Row]:
    server = psutil.Process(pid)
    memory, cpu = server.memory_info().rss, sum(server.cpu_times()[:2])
    pages = [arrive() for _ in range(VISITORS)]
    seconds, megabytes = sum(server.cpu_times()[:2]) - cpu, (server.memory_info().rss - memory) / 1e6
    slider = _slider(pages[-1])
    open_tab(pages[-1], "Extrapolate")
    choose(pages[-1], "Observable", "Kinetic energy")
    settle(pages[-1])
    return [
        ("Ten visitors: server cost of each", f"{seconds / VISITORS:.2f} CPU s, {megabytes / VISITORS:.0f} MB"),
        ("Ten visitors: slider to repaint", slider),
        ("Ten visitors: change of fit", _fit_change(pages[-1])),
    ]


def measure(lengths: tuple[int, ...] = (10**4, 10**7)) -> list[Row]:
    with tempfile.TemporaryDirectory() as scratch, ExitStack() as stack:
        names = [_made_up_run(Path(scratch), sweeps) for sweeps in lengths]
        server = stack.enter_context(serve([scratch, bundled_folder()], "--read-only"))
        browser = stack.enter_context(launch_chromium())

        def arrive(**query: str) -> Any:
            return stack.enter_context(visit(browser, server, script=RECORD, **query))

        arrive().close()  # warms the server; each page has a browser cache of its own
        time.sleep(1)
        page = arrive()
        rows = [("Dashboard: first plots, all five", f"{page.evaluate('window.painted') / 1000:.1f} s")]
        rows.append(("Dashboard: slider to repaint, opening run", _slider(page)))
        open_tab(page, "Extrapolate")
        rows.append(("Dashboard: change of fit", _fit_change(page)))
        page.close()
        for name in names:
            page = arrive(run=name)
            figure = f"Dashboard: slider to repaint, {int(name):,} sweeps of energy and N_pp"
            rows.append((figure, _slider(page)))
            page.close()
        return rows + _classroom(arrive, server.pid)


if __name__ == "__main__":
    for row in measure():
        print(*row, sep=" | ")

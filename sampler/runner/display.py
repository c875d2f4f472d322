"""Progress on standard error: bars in a terminal or a notebook, and a line now and then in a log."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

Show = Callable[[float | None, str], None]  # the share that is done, if known, and a line of text

_LOG_SECONDS = (5.0, 600.0)  # a log's lines thin out as the run goes on


class Display:
    def __init__(self, *, shown: bool) -> None:
        self.shown = shown
        self._console = Console(stderr=True, quiet=not shown)
        self._bars: dict[object, tuple[str, float | None, str]] = {}
        self._live = None
        if shown and self._console.is_jupyter:
            from IPython.display import display

            self._cell = display(Text(), display_id=True)  # rich's own live display would need ipywidgets
        elif shown and self._console.is_terminal and not self._console.is_dumb_terminal:
            self._live = Live(console=self._console, get_renderable=self._draw, transient=True, redirect_stdout=False)
            self._live.start()

    def note(self, text: str) -> None:
        with suppress(OSError):  # a terminal that has gone away must not stop the run
            self._console.print(Text(_printable(text)), soft_wrap=True)

    @contextmanager
    def bar(self, name: str) -> Iterator[Show]:
        key = object()
        began = logged = time.monotonic()
        last_line = ""

        def show(done: float | None, text: str) -> None:
            nonlocal logged, last_line
            self._bars[key] = (_printable(name), done, text)
            now = time.monotonic()
            if self._console.is_jupyter:
                self._redraw_cell()
            elif not self._live and now - logged >= min(max((now - began) / 4, _LOG_SECONDS[0]), _LOG_SECONDS[1]):
                line = f"{name}: {'' if done is None else f'{done:.0%}, '}{text}"
                if line != last_line:
                    self.note(line)
                    logged, last_line = now, line

        try:
            yield show
        finally:
            self._bars.pop(key, None)
            self._redraw_cell()

    def close(self) -> None:
        if self._live:
            with suppress(OSError):
                self._live.stop()

    def _redraw_cell(self) -> None:
        if self.shown and self._console.is_jupyter:
            self._cell.update(self._draw())

    def _draw(self) -> RenderableType:
        grid = Table.grid()
        for name, done, text in list(self._bars.values()):
            head = Table.grid(padding=(0, 1))
            bar = ProgressBar(total=None if done is None else 1, completed=done or 0, width=32)
            head.add_row(bar, "" if done is None else f"{done:4.0%}", Text(name, "bold", no_wrap=True))
            grid.add_row(Group(head, Text(text)))
        return grid


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else "?" for character in text)

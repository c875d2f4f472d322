"""The form that imports the output of another Monte Carlo code."""

from collections.abc import Callable
from pathlib import Path

import panel_material_ui as pmui
from panel.viewable import Viewable

from pimcdash.dashboard.background import Task, explain
from pimcdash.dashboard.cards import controls, fold, html_pane
from pimcdash.dashboard.runs.control import preview, upload
from pimcdash.dashboard.runs.form import SchemaFields, form_card, text_field
from pimcdash.dashboard.runs.messages import literal, refusal
from pimcdash.dashboard.runs.preview import preview_report
from pimcdash.dashboard.state import ViewState
from pimcdash.figures.markup import join, tag
from pimcdash.runs.importing.options import ImportOptions
from pimcdash.runs.importing.preview import Preview
from pimcdash.runs.importing.upload import MAX_UPLOAD_BYTES
from pimcdash.runs.importing.writing import Imported
from pimcdash.text.decode import size_text
from sampler.errors import UserError

EVERYDAY_OPTIONS = ("xi_ref", "n", "rs", "theta", "energy_unit", "totals", "ignore")
ABOUT = (
    "Give a table with one row for each configuration, a column N_{pp} and numeric observables, as text, gzipped or "
    ".npz; several files are several chains. Or give the estimator, pcycle and log files of the worm code. At most "
    f"{size_text(MAX_UPLOAD_BYTES)} in all."
)


class UploadForm:
    """`imported` is told the path of each run that the form has made."""

    def __init__(self, state: ViewState, imported: Callable[[Path], None]) -> None:
        self._options, self._imported = state.options, imported
        self.files = pmui.FileInput(
            label="Choose files",
            uploaded_label="{n} chosen",
            multiple=True,
            max_total_file_size=MAX_UPLOAD_BYTES,
            variant="outlined",
            margin=0,
        )
        self.fields = SchemaFields(ImportOptions, self._look)
        self.name = text_field("Name", "The new run's name; by default that of the file.", 200)
        self.submit = pmui.Button(label="Import", margin=0, disabled=True, on_click=lambda _: self._submit())
        self.outcome, self.preview = html_pane(), html_pane()
        self._task = Task(self._import, self._done, self._refuse)
        self._looking = Task(self._read, self._show_preview, self._refuse_preview)
        self.files.param.watch(lambda *_: self._look(), ["filename", "value"])

    def view(self) -> Viewable:
        return form_card(
            html_pane(
                tag("p", ABOUT, " Larger files go through ", tag("code", "pimcdash import"), ".", class_="muted")
            ),
            controls(self.files, *self.fields.widgets(EVERYDAY_OPTIONS), self.name, self.submit),
            fold("Other systems, and column names", lambda: controls(*self.fields.widgets(without=EVERYDAY_OPTIONS))),
            self.outcome,
            self.preview,
        )

    def _chosen(self) -> dict[str, bytes]:
        return dict(zip(self.files.filename or [], self.files.value or [], strict=False))

    def _look(self) -> None:
        """Import waits for the preview, so that what is stored is what was shown."""
        self.submit.disabled = True
        self._looking.start()

    def _read(self) -> Preview | None:
        files = self._chosen()
        return preview(self._options, files, self.fields.values()) if files else None

    def _show_preview(self, seen: Preview | None) -> None:
        if seen is None:
            self.outcome.object = self.preview.object = ""
            return
        problem = "" if seen.refusal is None else refusal(explain(UserError(seen.refusal)))
        self.outcome.object = join(tag("p", literal(", ".join(self._chosen()))), problem)
        self.preview.object, self.submit.disabled = preview_report(seen), bool(problem)

    def _refuse_preview(self, message: str) -> None:
        self.outcome.object, self.preview.object = refusal(message), ""

    def _submit(self) -> None:
        if not self.submit.loading:
            self.submit.loading = True
            self._task.start()

    def _import(self) -> Imported:
        return upload(self._options, self._chosen(), self.fields.values(), (self.name.value_input or "").strip())

    def _done(self, result: Imported) -> None:
        self.submit.loading = False
        self.files.clear()
        self._imported(result.path)

    def _refuse(self, message: str) -> None:
        self.submit.loading = False
        self.outcome.object = refusal(message)

"""One HTML file that holds its plots at every ξ, so its slider needs neither a server nor a network."""

from collections.abc import Sequence
from importlib.resources import files

from bokeh.document import Document
from bokeh.embed import file_html
from bokeh.models import CustomJS
from bokeh.resources import Resources

from pimcdash.export.provenance import Provenance
from pimcdash.figures.canvas import Canvas
from pimcdash.figures.curves import Curves
from pimcdash.figures.figure import Figure
from pimcdash.figures.headline import headlines
from pimcdash.figures.markup import bullets, join, legend, tag
from pimcdash.figures.units import Units


def _asset(path: str) -> str:
    return (files("pimcdash") / path).read_text(encoding="utf-8")


def page_bytes(
    title: str, curves: Curves, units: Units, figures: Sequence[Figure], xi: float, provenance: Provenance
) -> bytes:
    document = Document()
    canvases = [Canvas(figure, xi, bare=True) for figure in figures]
    for canvas in canvases:
        document.add_root(canvas.plot)
    follows = [canvas.follow for canvas, figure in zip(canvases, figures, strict=True) if figure.follows_xi]
    arguments = {"follows": follows, "headlines": [str(one) for one in headlines(curves, units)]}
    document.js_on_event("document_ready", CustomJS(args=arguments, code=_asset("export/assets/slider.js")))
    # The template escapes nothing by itself: all text reaches it through `join` and `tag`.
    variables = {
        "scripts": Resources(mode="inline", components=["bokeh"]).js_raw,
        "heading": join(title),
        "run": join(curves.label),
        "xi": xi,
        "references": curves.references,
        "warnings": bullets(provenance.warnings) if provenance.warnings else "",
        "cards": [
            {
                "head": join(tag("h3", figure.title), legend(figure), tag("p", figure.note, class_="note")),
                "caption": tag("p", figure.caption, class_="note"),
            }
            for figure in figures
        ],
        "record": bullets(provenance.lines()),
        "text_style": _asset("dashboard/assets/text.css"),
    }
    template = _asset("export/assets/page.html")
    return file_html(document, "inline", title, template=template, template_variables=variables).encode()

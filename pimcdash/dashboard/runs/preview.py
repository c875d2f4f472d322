"""What an upload would become, in words and as a table."""

from pimcdash.dashboard.control_names import naming_controls
from pimcdash.dashboard.runs.messages import literal
from pimcdash.figures.markup import Html, badge, bullets, join, table, tag
from pimcdash.figures.text import count, number
from pimcdash.runs.importing.preview import ColumnPreview, Preview

MOST_COLUMNS = 40  # a table of structure factors may have thousands
DOUBTS = " The import would go through, but none of its results would count as trusted:"


def preview_report(preview: Preview) -> Html:
    """All but the refusal, which the form shows."""
    parts = [tag("h3", "Preview: nothing is stored yet")] if preview.columns else []
    if preview.refusal is None:
        amount = f"{'At least ' * (not preview.complete)}{count(preview.configurations)} configurations"
        chains = f" in {preview.chains} chain{'s' * (preview.chains != 1)}. "
        parts.append(tag("p", amount, chains, "Check how each column is read, then press Import."))
    if preview.doubts:
        parts += [tag("p", badge("doubtful", "warn"), DOUBTS), tag("div", _listed(preview.doubts), class_="warn")]
    if preview.columns:
        parts.append(_columns(preview))
    if (more := len(preview.columns) - MOST_COLUMNS) > 0:
        parts.append(tag("p", f"{more} more columns are not shown.", class_="note"))
    return join(*parts, _listed(preview.notes) if preview.notes else "")


def _columns(preview: Preview) -> Html:
    header = ["Column", "Taken as", "Unit", "Given as", "First rows, as they will be stored"]
    rows = [
        [
            literal(column.name),
            column.role or "–",
            literal(_unit(column)),
            column.reading or "–",
            ",\u2002".join(number(value, ".6g") for value in preview.first_rows.get(column.name, ())) or "–",
        ]
        for column in preview.columns[:MOST_COLUMNS]
    ]
    return tag("div", table(header, rows), class_="scrolls", tabindex="0")


def _unit(column: ColumnPreview) -> str:
    stated, stored = column.stated_unit, column.stored_unit
    if stored and not stated:
        return f"{stored} (assumed)"
    return f"{stated}, converted to {stored}" if stored and stated != stored else stated or "–"


def _listed(messages: tuple[str, ...]) -> Html:
    return bullets(literal(naming_controls(message)) for message in messages)

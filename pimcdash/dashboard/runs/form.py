"""Fields made from a schema, so that a form has the names, help and checks of the command line."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, Literal, get_args, get_origin

import panel_material_ui as pmui
from panel.viewable import Viewable
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from pimcdash.dashboard.cards import box
from pimcdash.dashboard.control_names import label_of
from pimcdash.sampling.request import short

UNSET = "–"
DENSE = {"& input": {"paddingBlock": "6px"}, "& label[data-shrink=false]": {"top": "-3px"}}  # as high as a selector


class SchemaFields:
    """Numbers are typed as text and left to the schema; an empty field means its default."""

    def __init__(self, schema: type[BaseModel], changed: Callable[[], None] = lambda: None) -> None:
        self._widgets = {name: _widget(name, field) for name, field in schema.model_fields.items() if name != "kind"}
        for widget in self._widgets.values():
            widget.param.watch(lambda _: changed(), _live_value(widget))

    def widgets(self, only: Iterable[str] | None = None, without: Iterable[str] = ()) -> list[Viewable]:
        return [self._widgets[name] for name in only or self._widgets if name not in without]

    def values(self) -> dict[str, Any]:
        typed = {name: getattr(widget, _live_value(widget)) for name, widget in self._widgets.items()}
        typed = {name: value.strip() if isinstance(value, str) else value for name, value in typed.items()}
        return {name: value for name, value in typed.items() if value not in ("", UNSET, False)}

    def is_blank(self) -> bool:
        """Whether nothing is typed; a selector always has a value."""
        return not any(isinstance(self._widgets[name], pmui.TextInput) for name in self.values())

    def label_of(self, name: str) -> str:
        return str(self._widgets[name].label) if name in self._widgets else label_of(name)

    def fill(self, values: Mapping[str, Any]) -> None:
        """Fields that `values` does not name are emptied."""
        for name, widget in self._widgets.items():
            if isinstance(widget, pmui.TextInput):
                text = str(values.get(name, ""))
                widget.param.update(value=text, value_input=text)
            else:
                widget.value = values.get(name, widget.values[0] if isinstance(widget, pmui.Select) else False)


def text_field(label: str, description: str, width: int) -> pmui.TextInput:
    return pmui.TextInput(label=label, description=description, size="small", width=width, margin=0, sx=DENSE)


def form_card(*rows: Viewable) -> Viewable:
    return box("card text", *rows, styles={"gap": "8px", "padding-top": "12px"})


def _widget(name: str, field: FieldInfo) -> pmui.TextInput | pmui.Select | pmui.Checkbox:
    label, description = field.title or label_of(name), field.description or ""
    width = max(105, 55 + 7 * len(label))
    kinds = [kind for kind in (field.annotation, *get_args(field.annotation)) if kind is not type(None)]
    if field.annotation is bool:
        return pmui.Checkbox(label=label, description=description, size="small", margin=0)
    if choices := next((get_args(kind) for kind in kinds[:2] if get_origin(kind) is Literal), ()):
        options = [*[UNSET] * (field.default is None), *choices]
        return pmui.Select(label=label, description=description, options=options, size="small", width=width, margin=0)
    widget = text_field(label, description, width)
    if not field.is_required() and field.default not in (None, ()):
        widget.placeholder = short(field.default)
    return widget


def _live_value(widget: Viewable) -> str:
    return "value_input" if isinstance(widget, pmui.TextInput) else "value"

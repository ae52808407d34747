"""Widgets made from parameters' own declarations."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, Literal, get_args, get_origin

import ipywidgets as widgets

from fishmse.charts.tables import text_html
from fishmse.common.parameters import Parameters
from fishmse.panels.live import Frame, Live, error_html

Span = tuple[float, float, float]  # a slider's lowest, highest and step


def sized(width: int = 400, label: int = 170) -> dict[str, Any]:
    return {
        "style": {"description_width": f"{label}px"},
        "layout": widgets.Layout(width=f"{width}px"),
    }


def control(model: Parameters, name: str, span: Span | None = None, **size: int) -> Any:
    """A slider if given a span; else a menu, a tick box or a box to type in."""
    field, value = type(model).model_fields[name], getattr(model, name)
    kinds = [
        kind
        for kind in (field.annotation, *get_args(field.annotation))
        if get_origin(kind) is Literal
    ]
    common = {"value": value, "description": field.title or name, **sized(**size)}
    if span:
        slider = widgets.IntSlider if field.annotation is int else widgets.FloatSlider
        low, high = min(span[0], value), max(span[1], value)
        made = slider(min=low, max=high, step=span[2], continuous_update=False, **common)
    elif kinds:
        automatic = [("automatic", None)] * (type(None) in get_args(field.annotation))
        made = widgets.Dropdown(
            options=[*automatic, *((str(x), x) for x in get_args(kinds[0]))], **common
        )
    elif isinstance(value, bool):
        made = widgets.Checkbox(**common)
    else:  # text, because a number box would quietly drop a decimal comma
        made = widgets.Text(**common | {"value": "" if value is None else f"{value}"})
    return made.add_class("fishmse-control").add_class(f"fishmse-{name}")


class Form:
    """Controls for some fields of a model; `value` is the model as they now have it."""

    def __init__(self, model: Parameters, spans: Mapping[str, Span | None], **size: int) -> None:
        self.model = model
        self.controls = {name: control(model, name, span, **size) for name, span in spans.items()}

    @property
    def value(self) -> Any:
        values = {name: each.value for name, each in self.controls.items()}
        tidy = {
            name: round(x, 10) if isinstance(x, float) else None if x == "" else x
            for name, x in values.items()
        }
        return self.model.replace(tidy)

    def menu(self, name: str, options: Mapping[str, Any]) -> None:
        """Choose a field from named values, instead of typing it."""
        title = self.controls[name].description
        self.controls[name] = widgets.Dropdown(options=dict(options), description=title, **sized())

    def show(self, model: Parameters) -> None:
        for name, each in self.controls.items():
            value = getattr(model, name)
            each.value = (
                ("" if value is None else f"{value}") if isinstance(each, widgets.Text) else value
            )

    def box(self, names: Iterable[str] | None = None) -> Any:
        return wrapping([self.controls[name] for name in names or self.controls])


def wrapping(children: list[Any]) -> Any:
    return widgets.HBox(children, layout=widgets.Layout(flex_flow="row wrap"))


def button(label: str, action: Callable[[], str | None], status: Any, primary: bool = False) -> Any:
    """What the action returns, or why it failed, is written to `status`."""
    made = widgets.Button(
        description=label, button_style="primary" * primary, layout=widgets.Layout(width="auto")
    )

    def clicked(_: object) -> None:
        try:
            said = action()
            status.value = text_html(said) if said else ""
        except Exception as error:  # in a callback it would be invisible
            status.value = error_html(error)

    made.on_click(clicked)
    return made


class Panel(widgets.VBox):  # type: ignore[misc]
    """A form above a view that follows it."""

    def __init__(self, form: Form, draw: Callable[[Any], Iterable[Frame]]) -> None:
        self.form, self.status, self.buttons = form, widgets.HTML(), wrapping([])
        self.live = Live(lambda: draw(form.value))
        super().__init__([form.box(), self.buttons, self.status, self.live])
        self.live.watch(form.controls.values())
        self.live.refresh()

    def add_button(
        self, label: str, action: Callable[[], str | None], primary: bool = False
    ) -> None:
        self.buttons.children += (button(label, action, self.status, primary),)

"""Filling the templates in `assets/`. Whatever is put in them is escaped."""

from functools import cache
from importlib import resources
from typing import Any

import jinja2

from llptl_oss.model.text import wording
from llptl_oss.outputs.plots import style


def render(template: str, **values: Any) -> str:
    page = _environment().get_template(template)
    return page.render(asset=_asset, colours=style.COLOURS, **values)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_asset),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters["amount"] = wording.amount
    return environment


def _asset(name: str) -> str:
    return (resources.files("llptl_oss.outputs.report") / "assets" / name).read_text("utf-8")

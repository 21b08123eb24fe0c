"""Filling the templates in `assets/`. Whatever is put in them is escaped."""

import re
from functools import cache
from typing import Any

import jinja2

from llptl_oss.model.text import wording
from llptl_oss.outputs.plots import style

_BETWEEN_MODULES = re.compile(r"^import [^;]*;\n|^export ", re.MULTILINE)


def render(template: str, **values: Any) -> str:
    return environment().get_template(template).render(**values)


@cache
def environment(*packages: str) -> jinja2.Environment:
    """Return one for the reports' assets, and those of these packages."""
    folders = [jinja2.PackageLoader(name, "assets") for name in (*packages, __package__)]
    made = jinja2.Environment(
        loader=(loader := jinja2.ChoiceLoader(folders)),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )

    def asset(*names: str) -> str:
        """A page is one file, so its modules are joined, each after those that it imports."""
        return _BETWEEN_MODULES.sub("", "".join(loader.get_source(made, n)[0] for n in names))

    made.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    made.filters["amount"] = wording.amount
    made.globals.update(asset=asset, colours=style.COLOURS)
    return made

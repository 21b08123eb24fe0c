"""The library's messages on the page: the field that each is about, and its flags as links."""

import re
from collections.abc import Mapping

from markupsafe import Markup, escape

from llptl_oss.app.page.fields import FIELDS, FILES

_FLAG = r"(?<![\w\"'-])(?:--(?P<dashed>[a-z]+(?:-[a-z]+)*)|(?P<bare>[a-z]+(?:_[a-z]+)+))(?![\w\"'])"
_WITH_A_VALUE = re.compile(
    r"\b([Aa]dd|give) (--[a-z-]+) (\"[^\"]*\"|none|\d+|k?m)(?=[.,;]| to | if |$)"
)


def linked(message: str) -> Markup:
    """Return a message as HTML, with each flag that has a field called by its label."""
    text = _WITH_A_VALUE.sub(
        lambda m: f"{'Set' if m[1] == 'Add' else 'set'} {m[2]} to {m[3]}", message
    )
    parts, done = [], 0
    for match in re.finditer(_FLAG, text):
        if field := FIELDS.get(_name(match)):
            link = Markup('<a href="#" data-field="{}">{}</a>')
            parts += [escape(text[done : match.start()]), link.format(field.name, field.label)]
            done = match.end()
    return Markup().join([*parts, escape(text[done:])])


def field_of(message: str, values: Mapping[str, str]) -> str | None:
    """Return the file or the field that a message starts with, or else the first that it names."""
    named = [name for name in map(_name, re.finditer(_FLAG, message)) if name in FIELDS]
    files = [
        role for role in FILES if message.startswith(values.get(role, "").partition("#")[0] or "\0")
    ]
    if files:  # one workbook may hold several tables
        exact = [role for role in files if role in named or message.startswith(values[role])]
        return max(exact or files, key=lambda role: (role in named, len(values[role])))
    first = re.match(r"(?:--)?([a-z_-]*)", message)
    start = first[1].replace("-", "_") if first else ""
    return start if start in FIELDS else next(iter(named), None)


def _name(match: re.Match[str]) -> str:
    return (match["dashed"] or match["bare"]).replace("-", "_")

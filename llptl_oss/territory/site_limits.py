"""Limits on how many sites may be open among those with some value in a column."""

import os
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

from llptl_oss import checks
from llptl_oss.errors import InputError
from llptl_oss.model.rules.limit import Limit
from llptl_oss.model.rules.rule import named

EACH = "*"

Columns = Mapping[str, Sequence[str]]


@dataclass(frozen=True)
class SiteLimit:
    """A `value` of * stands for each value in turn. Sites with an empty cell have none."""

    column: str
    value: str = EACH
    min: int | None = None
    max: int | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.column, str) or not isinstance(self.value, str | int):
            raise InputError(f"A limit's column and value must be text, not as in {self}.")
        vars(self)["value"] = str(self.value)
        for end in ("min", "max"):
            if (count := getattr(self, end)) is not None:
                vars(self)[end] = checks.whole_number(f"The {end} for {self.name}", count)
        if self.min is not None and self.max is not None and self.min > self.max:
            raise InputError(f"The min for {self.name} is {self.min}, above its max of {self.max}.")

    @property
    def name(self) -> str:
        return f"each {self.column}" if self.value == EACH else f"{self.column} = {self.value}"

    def cells(self, columns: Columns | None) -> list[str]:
        """Return its column, with values that differ only in case or spacing spelt alike."""
        if not columns or (found := column_named(columns, self.column)) is None:
            has = f"They have {named([*columns])}." if columns else "They have no columns."
            raise InputError(f"limits: the sites have no column {self.column!r}. {has}")
        return spelt_alike(columns[found])

    def on(self, columns: Columns | None) -> Limit:
        cells = self.cells(columns)
        wanted = _same(self.value)
        members = [bool(cell) if self.value == EACH else _same(cell) == wanted for cell in cells]
        if not any(members):
            values = [*dict.fromkeys(filter(None, cells))]
            has = f"They have {named(values)}." if values else "That column is empty."
            raise InputError(f"No site has {self.value!r} in its column {self.column!r}. {has}")
        by = [cell or None for cell in cells] if self.value == EACH else None
        return Limit(members, min=self.min, max=self.max, by=by, name=self.name)


def column_named(headers: Iterable[str], name: str) -> str | None:
    found = [header for header in headers if _same(header) == _same(name)]
    return name if name in found else found[0] if len(found) == 1 else None


def spelt_alike(cells: Sequence[str]) -> list[str]:
    spelt: dict[str, str] = {}
    first = {cell: spelt.setdefault(_same(cell), cell) for cell in dict.fromkeys(cells)}
    return [first[cell] for cell in cells]


def checked_limits(given: Any) -> tuple[SiteLimit, ...]:
    """Return limits from a list of mappings with their fields."""
    known = [field.name for field in fields(SiteLimit)]
    usage = f"limits must be a list of mappings with {', '.join(known)}"
    if isinstance(given, str | os.PathLike) or hasattr(given, "columns"):
        raise InputError(f"{usage}. Give a table to read_territory.")
    if isinstance(given, Mapping) or not isinstance(given, Iterable | None):
        raise InputError(f"{usage}, not {given!r}.")
    limits = [vars(each) if isinstance(each, SiteLimit) else each for each in given or ()]
    for each in limits:
        if not isinstance(each, Mapping) or "column" not in each or each.keys() - set(known):
            raise InputError(f"{usage}, but holds {each!r}.")
    return tuple(SiteLimit(**each) for each in limits)


def _same(text: str) -> str:
    """A spreadsheet may have written 7 as 7.0."""
    plain = unicodedata.normalize("NFC", text).casefold()
    return re.sub(r"^(\d+)[.,]00?$", r"\1", " ".join(plain.split()))

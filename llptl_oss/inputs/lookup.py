"""Finding the ids of zones and sites again in other tables."""

from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from llptl_heuristics.runtime.arrays import BoolArray, IndexArray
from llptl_oss.checks import Id
from llptl_oss.errors import InputError
from llptl_oss.inputs.formats.table import and_more, mask, quoted
from llptl_oss.inputs.totals import TOTALS_LABEL

_EXPONENT = r"^\d(\.\d+)?e\+?\d\d?$|^\d\.\d+E\d\d?$"
"""As R, Python and Java write floats. Excel's 1.23457E+11 has lost digits, and is not matched."""
_GUARD = r"""(^|[;\t\r\n])'('*["\pZ\f\v]*[=+\-@＝＋－＠])"""
"""An apostrophe that keeps a cell, or what a spreadsheet could split from it, from being run."""


def id_text(text: pa.Array) -> pa.Array:
    """Undo the guards that keep an id as text in a spreadsheet: ="007" and '=A."""
    if pc.any(pc.match_substring_regex(text, "^=|'")).as_py():
        text = pc.replace_substring_regex(text, r"""^="(.+)"$|^'([\d.]+)$""", r"\1\2")
        return pc.replace_substring_regex(text, _GUARD, r"\1\2")
    return text


def as_text(ids: Sequence[Id]) -> pa.Array:
    return pa.array(map(str, ids), pa.large_string(), size=len(ids))


class Ids:
    """Ids to be found again. Letter case counts only where it must, and 7.0 is 7."""

    def __init__(self, text: pa.Array) -> None:
        self.text = text

    def find(self, cells: pa.Array) -> IndexArray:
        """Return where each cell stands among the ids, or -1."""
        found = pc.index_in(cells, self.text)
        if found.null_count:
            coded = pc.dictionary_encode(cells.filter(found.is_null()))
            others = self._respelt(id_text(coded.dictionary)).take(coded.indices)
            found = pc.replace_with_mask(found, found.is_null(), others)
        return np.array(found.fill_null(-1).to_numpy(), dtype=np.int32)

    def by_value(self, cells: pa.Array) -> pa.Array:
        """Return where each cell stands if zeros that change no number's value are ignored."""
        return pc.index_in(_bare(cells), self._bare)

    def _respelt(self, cells: pa.Array) -> pa.Array:
        found = pc.index_in(cells, self._plain)
        if found.null_count and self._case_is_spare:
            found = pc.coalesce(found, pc.index_in(folded(cells), self._folded))
        if found.null_count:
            floats = self._as_floats(cells)
            if floats.null_count < len(floats) and self.values_differ:
                found = pc.coalesce(found, floats)
        return found

    def _as_floats(self, cells: pa.Array) -> pa.Array:
        """Match by value where a decimal mark or an exponent shows that a float was made."""
        spelt = cells
        if (powers := mask(pc.match_substring_regex(cells, _EXPONENT))).any():
            plain = [f"{Decimal(cell):f}" for cell in cells.filter(powers).to_pylist()]
            spelt = pc.replace_with_mask(cells, pa.array(powers), pa.array(plain, cells.type))
        found = self.by_value(spelt)
        marked = (pc.match_substring_regex(t, "[.,e]") for t in (cells, self._plain.take(found)))
        return pc.if_else(pc.or_(*marked), found, None)

    @property
    def values_differ(self) -> bool:
        """Whether `by_value` keeps all the ids apart."""
        return _count(self._bare) == _count(self._plain)

    @cached_property
    def _plain(self) -> pa.Array:
        return id_text(self.text)

    @cached_property
    def _folded(self) -> pa.Array:
        return folded(self._plain)

    @cached_property
    def _bare(self) -> pa.Array:
        return _bare(self._plain)

    @cached_property
    def _case_is_spare(self) -> bool:
        return _count(self._folded) == _count(self._plain)


def locate(cells: pa.Array, ids: pa.Array, kind: str, place: Callable[[int], str]) -> IndexArray:
    """Return where each cell stands in `ids`. An unknown id is refused."""
    found = Ids(ids).find(cells)
    refuse_unknown(found < 0, cells, ids, kind, place)
    return found


def refuse_unknown(
    unknown: BoolArray,
    cells: pa.Array,
    ids: pa.Array,
    kind: str,
    place: Callable[[int], str],
    hint: str = "",
) -> None:
    """Raise for the first of the cells that are marked `unknown`, if any."""
    if not unknown.any():
        return
    first = int(unknown.argmax())
    cell = cells[first].as_py()
    if not cell:
        raise InputError(f"{place(first)}: the {kind} id is empty.{and_more(unknown)}")
    alike = Ids(ids).by_value(cells.slice(first, 1))[0].as_py()
    hint = hint or f"Ids look like {', '.join(map(quoted, ids[:3].to_pylist()))}."
    if TOTALS_LABEL.fullmatch(cell[:80]):
        hint = "Remove the totals."
    elif alike is not None:
        hint = f"There is {quoted(ids[alike].as_py())}: a spreadsheet may have dropped zeros."
    raise InputError(
        f"{place(first)}: the id {quoted(cell)} is unknown: no {kind} has it. "
        f"{hint}{and_more(unknown)}"
    )


def folded(text: pa.Array) -> pa.Array:
    """macOS keeps an accent apart from its letter, and Windows does not."""
    return pc.utf8_lower(pc.utf8_normalize(text, "NFD"))


def _bare(text: pa.Array) -> pa.Array:
    """Return numbers without the zeros that do not change their value."""
    return pc.replace_substring_regex(text, r"^0*(\d+)(?:[.,]0*|(\.\d*[1-9])0*)?$", r"\1\2")


def _count(text: pa.Array) -> int:
    return len(pc.unique(text))

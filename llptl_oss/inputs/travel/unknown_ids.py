"""Ids in a distance table that no zone or site has: deleted since, or a slip."""

import difflib
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from llptl_heuristics.runtime.arrays import BoolArray, IndexArray
from llptl_oss.inputs import lookup
from llptl_oss.inputs.formats.table import mask, quoted, warn
from llptl_oss.inputs.totals import TOTALS_LABEL

_EXAMINED = 200
_ROUNDED = "A spreadsheet has rounded it. Export the table again, with the ids as text."


class End(NamedTuple):
    """The labels at one end of a table's pairs."""

    kind: str
    labels: pa.Array
    place: Callable[[int], str]
    of_cell: np.ndarray | slice
    """Which label each cell of the table has."""
    ids: pa.Array
    own: int
    """How many of the ids are of this kind. The others are rivals'."""
    by_row: bool
    """Whether the ids are row numbers, which a deleted row shifts."""


def positions(name: str, zones: End, sites: End, all_points: bool) -> tuple[IndexArray, IndexArray]:
    """Return each cell's zone and locker, with -1 for one that is to be left out."""
    found = [lookup.Ids(end.ids).find(end.labels) for end in (zones, sites)]
    cells = found[0][zones.of_cell], found[1][sites.of_cell]
    for at, (end, other) in enumerate(((zones, sites), (sites, zones))):
        unknown = found[at] < 0
        if all_points and unknown.any():
            unknown &= lookup.Ids(other.ids).find(end.labels) < 0
        if unknown.any():
            unknown_ids = pc.value_counts(end.labels.filter(unknown))
            _refuse_slips(end, other, unknown, unknown_ids, (cells[at], cells[1 - at]))
            count = int(unknown[end.of_cell].sum())
            first, others = quoted(unknown_ids[0]["values"].as_py()), len(unknown_ids) - 1
            warn(
                f"{name}: {count:,} pair{'s are' if count > 1 else ' is'} left out, since no "
                f"{end.kind} has the id {first}{f', or {others:,} more' * bool(others)}."
            )
    return cells


def _refuse_slips(
    end: End,
    other: End,
    unknown: BoolArray,
    unknown_ids: pa.StructArray,
    cells: tuple[IndexArray, IndexArray],
) -> None:
    """A deleted id leaves no gap in the table. A mistyped one does, or looks like a known one."""
    names, counts = unknown_ids.field("values"), unknown_ids.field("counts").to_numpy()

    def refuse(slips: BoolArray, hint: str = "") -> None:
        if slips.any():
            marked = unknown & mask(pc.is_in(end.labels, names.filter(slips)))
            lookup.refuse_unknown(marked, end.labels, end.ids, end.kind, end.place, hint)

    every, mend = np.full(len(names), True), "Correct it, or remove it from the table."
    refuse(np.array([not n or bool(TOTALS_LABEL.fullmatch(n[:80])) for n in names.to_pylist()]))
    refuse(mask(pc.match_substring_regex(names, r"^\d[.,]\d+E\+\d+$")), _ROUNDED)
    if (twins := pc.index_in(_normalised(names), _normalised(end.ids))).null_count < len(twins):
        twin = quoted(end.ids[twins.drop_null()[0].as_py()].as_py())
        refuse(mask(twins.is_valid()), f"There is {twin}. {mend}")
    if end.by_row:
        refuse(every, f"The {end.kind}s go by row number, which shifts. Give them an id column.")

    own, partner = cells
    whole = (own >= 0) & (partner >= 0)
    present = np.bincount(own[own >= 0], minlength=len(end.ids)) > 0
    partners = np.bincount(partner[whole], minlength=len(other.ids))
    gaps = (partners > 0) & (partners < present.sum())
    full = whole.sum() + len(names) >= 0.9 * present.sum() * np.count_nonzero(partners)
    absent = end.ids[: end.own].filter(~present[: end.own])[:_EXAMINED].to_pylist()
    examined = names[:_EXAMINED].to_pylist()
    if absent and (full or "0" in absent + examined or present[: end.own].mean() <= 0.5):
        refuse(every, f"The {end.kind} {quoted(absent[0])} has no distance in its place. {mend}")

    known = end.ids[:2000].to_pylist()
    shapes, rare = set(map(_shape, known)), counts <= max(1, np.count_nonzero(partners) // 20)
    for at, unknown_id in enumerate(examined):
        this = np.arange(len(names)) == at
        if rare[at] and isinstance(end.of_cell, slice):
            beside = partner[mask(pc.equal(end.labels, unknown_id))]
            if full and gaps[beside[beside >= 0]].any():
                refuse(this, f"It stands where a pair is missing. {mend}")
            if (beside < 0).all() and lookup.Ids(other.ids).find(names[at : at + 1])[0] >= 0:
                refuse(this, f"It is a {other.kind}'s, so the two ids look swapped. {mend}")
        if _shape(unknown_id) not in shapes:
            for alike in difflib.get_close_matches(
                unknown_id, known if rare[at] else absent, 1, 0.8
            ):
                refuse(this, f"There is {quoted(alike)}. {mend}")


def _normalised(ids: pa.Array) -> pa.Array:
    """Return ids without what people add, drop or confuse in typing them."""
    text = pc.utf8_lower(pc.utf8_normalize(ids, "NFD"))
    for pattern, replacement in (
        (r"[.,]0*$|(\.\d*[1-9])0+$", r"\1"),
        (r"[^\pL\pN.]", ""),
        ("o", "0"),
        ("l", "1"),
        (r"(^|[^\d.])0+(\d)", r"\1\2"),
    ):
        text = pc.replace_substring_regex(text, pattern, replacement)
    return text


def _shape(label: str) -> str:
    return re.sub(r"\d", "9", label)

"""Choice data in long format: a row for each alternative, with a mark on the chosen one."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from llptl_heuristics.runtime.arrays import BoolArray, IndexArray
from llptl_oss.errors import InputError
from llptl_oss.inputs.formats import headers
from llptl_oss.inputs.formats.table import Column, Table, mask, typed, warn
from llptl_oss.inputs.orders import groups

FLAG = "--order-chosen"

_SAYS_CHOSEN = re.compile(
    r"(is |was )?(chosen|choice|chose|selected|(aus)?gewa?e?hlt|(aus)?wahl|choisie?|choix|gekozen"
    r"|keuze|wybran[aoy]|wybor|elegid[ao]|eleccion|scelt[ao]|escolh\w+|vald|valgt|valittu)"
    r"( (flag|dummy|ind|indicator|alt|alternative))?"
)
_SAMPLE = 200


class Choices(NamedTuple):
    column: Column
    chosen: BoolArray
    unanswered: IndexArray
    """The first row of each choice in which nothing is marked."""


def find_choices(
    table: Table, name: str | None, site: Column, place: IndexArray, spare: Sequence[Column]
) -> Choices | None:
    """Return the marked rows, if the table is in long format. `place` numbers the rows' zones."""
    if name is not None:
        if (column := headers.named_column(table, name, FLAG)) is None:
            return None
        if (chosen := _marks(column, site)) is None:
            raise InputError(
                f"{table.place(None, column)} does not mark the chosen rows. For {FLAG}, write 1 "
                "in those and 0 in the others, or the id of the chosen locker in all."
            )
        marked = {column: chosen}
    else:
        marked = {c: marks for c in spare if (marks := _marks(c, site)) is not None}
    if not marked:
        return None
    sites = groups.combined(groups.codes(site))
    pairs = groups.combined(place, sites)
    top = np.arange(min(len(table), 10 * _SAMPLE))
    ids = [c for c in spare if _all_differ(groups.codes(c.take(top)), sites[top])]
    cases = _cases([*map(groups.codes, ids), place], sites)
    said, shown, doubted = [], [], []
    for column, chosen in marked.items():
        case = next((c for c in cases if _one_each(chosen, c)), None)
        unanswered = np.zeros(0, dtype=np.int32)
        if case is not None:
            unanswered = groups.first_rows(case)[np.bincount(case, chosen) == 0]
        choices, mark = Choices(column, chosen, unanswered), chosen.astype(np.int32)
        shaped = case is not None or _as_often_as_offered(chosen, place, pairs)
        if name is not None or _SAYS_CHOSEN.fullmatch(groups.plain(column.header)):
            # In a log, such a header may only tell the lockers from home.
            free = groups.few_values(column, 2) and groups.clashes(mark, sites).any()
            if name is not None or shaped or (free and chosen.mean() <= 0.5):
                said.append(choices)
            elif free:
                doubted.append(column)
        elif shaped and groups.clashes(mark, pairs).any():  # unlike a mark on the nearest locker
            shown.append(choices)
    found = said or shown
    if any((other.chosen != found[0].chosen).any() for other in found[1:]):
        headers.only(table, [each.column for each in found], "mark of the choice", FLAG)
    for column in () if found else doubted[:1]:
        warn(
            f"{table.place(None, column)} is not used, so every row is an order. If it marks the "
            f"chosen alternatives, add {FLAG} {typed(column.header)}; if not, {FLAG} none."
        )
    return found[0] if found else None


def _marks(column: Column, site: Column) -> BoolArray | None:
    """Read a column as yes and no, as two words of which the rarer is yes, or as the chosen id."""
    marks = None
    if few := groups.few_values(column, 6):
        cells, at = [groups.plain(cell) or cell for cell in few[0]], few[1]
        yes, no = (
            np.array([bool(words.fullmatch(cell)) for cell in cells])
            for words in (groups.YES, groups.NO)
        )
        yes &= [not cell.startswith("-") for cell in few[0]]
        if yes.any() and ((yes | no).all() or len(cells) == 2):
            marks = yes[at]
        elif len(cells) == 2:
            marks = at == np.bincount(at).argmin()
    top = column.text.slice(0, _SAMPLE).unique()
    if mask(pc.is_in(top, site.text.slice(0, 500 * _SAMPLE))).all() and (
        marks is None or not (yes | no).all()
    ):
        marks = mask(pc.equal(column.text, site.text))
    return marks if marks is not None and marks.any() and not marks.all() else None


def _cases(columns: list[IndexArray], sites: IndexArray) -> list[IndexArray]:
    """Return the ways to group the rows into choices: sets of two or more different sites."""
    ways = []
    for values in columns:
        case = groups.combined(values)
        if 2 * (case.max() + 1) <= len(case) and _all_differ(case, sites):
            ways.append(case)
    return ways


def _all_differ(case: IndexArray, sites: IndexArray) -> bool:
    return bool(groups.combined(case, sites).max() + 1 == len(case))


def _one_each(chosen: BoolArray, case: IndexArray) -> bool:
    marks = np.bincount(case, chosen)
    return bool(marks.max() == 1 and (marks.all() or (len(marks) >= 20 and marks.mean() > 0.2)))


def _as_often_as_offered(chosen: BoolArray, place: IndexArray, pairs: IndexArray) -> bool:
    """With no id for the choices: a zone has as many marks as rows for its commonest site."""
    zone = groups.combined(place)
    offered = np.zeros(zone.max() + 1)
    np.maximum.at(offered, zone, np.bincount(pairs)[pairs])
    enough = chosen.sum() >= 20 and len(offered) >= 5 and chosen.mean() <= 0.5
    return bool(enough and (np.bincount(zone, chosen) == offered).all())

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
_SAMPLE, _MOST_SPELLINGS = 200, 12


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
    steady = [c for c in spare if c not in marked and _changes(c.take(top)).mean() <= 0.5]
    runs = np.cumsum(np.any([np.diff(place, prepend=0) != 0, *map(_changes, steady)], axis=0))
    cases = _cases([*map(groups.codes, ids), place, runs], sites)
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
            binary = _yes_or_no(column) is not None or groups.few_values(column, 2)
            free = binary and groups.clashes(mark, sites).any()
            if name is not None or shaped or (free and chosen.mean() <= 0.5):
                said.append(choices)
            elif free:
                doubted.append(column)
        elif shaped and groups.clashes(mark, pairs).any():  # unlike a mark on the nearest locker
            shown.append(choices)
    found = said or shown
    if any((other.chosen != found[0].chosen).any() for other in found[1:]):
        headers.only(table, [each.column for each in found], "mark of the choice", FLAG)
    for column, *_ in () if said else shown[:1]:
        warn(
            f"{table.place(None, column)} marks one row in each set of lockers, so only those rows "
            f"are orders. Confirm it with {FLAG} {typed(column.header)}, or add {FLAG} none."
        )
    for column in () if found else doubted[:1]:
        warn(
            f"{table.place(None, column)} is not used, so every row is an order. If it marks the "
            f"chosen alternatives, add {FLAG} {typed(column.header)}; if not, {FLAG} none."
        )
    return found[0] if found else None


def _marks(column: Column, site: Column) -> BoolArray | None:
    """Read a column as yes and no, as the chosen id, or as two words of which the rarer is yes."""
    marks = _yes_or_no(column)
    if marks is None:
        top = column.text.slice(0, _SAMPLE)
        if groups.nearly_all(mask(pc.is_in(top, site.text.slice(0, 500 * _SAMPLE)))):
            marks = mask(pc.equal(column.text, site.text))
        elif (few := groups.few_values(column, 2)) is not None:
            yes = [bool(groups.YES.fullmatch(groups.plain(cell))) for cell in few[0]]
            marks = few[1] == (yes.index(True) if sum(yes) == 1 else np.bincount(few[1]).argmin())
    return marks if marks is not None and marks.any() and not marks.all() else None


def _yes_or_no(column: Column) -> BoolArray | None:
    if (few := groups.few_values(column, _MOST_SPELLINGS)) is None:
        return None
    cells = [cell if cell.startswith("-") else groups.plain(cell) or cell for cell in few[0]]
    yes, no = (
        np.array([bool(words.fullmatch(cell)) for cell in cells])[few[1]]
        for words in (groups.YES, groups.NO)
    )
    return yes if yes.any() and groups.nearly_all(yes | no) else None


def _changes(column: Column) -> BoolArray:
    """A choice may be known only by several columns, such as a person and a task."""
    return np.asarray(np.diff(groups.codes(column), prepend=0) != 0)


def _cases(columns: list[np.ndarray], sites: IndexArray) -> list[IndexArray]:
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

"""Exports in which several rows are one order: its items, or the alternatives of a choice."""

import numpy as np
import pyarrow.compute as pc

from llptl_heuristics.runtime.arrays import BoolArray, IndexArray
from llptl_oss.errors import InputError
from llptl_oss.inputs.columns import headers
from llptl_oss.inputs.columns.wording import NO, YES, joined
from llptl_oss.inputs.orders import columns
from llptl_oss.inputs.orders.columns import Ends, codes, combined, filled_in, first_rows
from llptl_oss.inputs.table import Column, Columns, Table, mask

_ID = "--order-id"

_ORDER_ID = (
    "(amazon|shopify|sales|web)?order(id|no|nr|num|number|ref|reference|code|key|name)?"
    "|incrementid|salesrecordnumber|bestell(ung|nr|nummer)|auftrags(nr|nummer)|numerzamowienia"
    "|(n|no|numero)(de|di)?(commande|pedido|ordine)"
)
_SHOPIFY = {"name", "lineitemquantity", "lineitemname"}
_ITEM = "(line)?(item|product|article|artikel)(id|name|no|nr|code|title)?|(lineitem)?sku|asin|line"
_FEWEST_REPEATS = 0.02
"""Chance alone repeats a time of day or a price now and then."""
_MARK = "--order-chosen"

_CHOSEN = "(is)?(chosen|choice|selected|gewahlt|choisi)"
_CASE = "(obs|observation|case|chid|choicesituation|situation|order)(id|no)?|id"


def find_id(table: Table, name: str | None, spare: Columns) -> Column | None:
    if name is not None:
        return headers.named(table, name, _ID)
    if {joined(column.header) for column in table.columns} >= _SHOPIFY:
        return headers.named(table, "Name", _ID)
    found = headers.matching(spare, _ORDER_ID)
    found[1:] = [c for c in found[1:] if (codes(c) != codes(found[0])).any()]
    return headers.only(table, found, "order's id", _ID)


def orders_of(table: Table, column: Column, ends: Ends, named: bool) -> IndexArray:
    """Number the rows' orders.

    An order's fields may be on its first row alone. Rows of one id that go to different places
    stay apart, as each is a parcel of its own.
    """
    order, rows = codes(column), np.arange(len(table))
    lead = np.maximum.accumulate(np.where(column.empty, 0, rows))
    is_alike = np.all([(end < 0) | (end == end[lead]) for end in ends], axis=0)
    is_blank = np.all([end < 0 for end in ends], axis=0)
    follows = is_alike if is_alike[column.empty].all() else is_blank
    is_own = column.empty & ~(follows & ~column.empty[lead])
    order = combined(np.where(is_own, len(rows) + rows, order[lead]))
    parcel = combined(order, *(filled_in(end, order) for end in ends))
    places = np.bincount(order[np.unique(parcel, return_index=True)[1]])[order]
    shared = np.count_nonzero(np.bincount(order)[order] > 1)
    if not named and np.sum(places > 1) > max(shared / 2, _FEWEST_REPEATS * len(rows)):
        cure = f"For alternatives, name the mark with {_MARK}; for orders, add {_ID} none."
        raise InputError(f"{table.place(None, column)}: rows with the same id differ. {cure}")
    return parcel


def check_single(table: Table, ends: Ends, spare: Columns) -> None:
    """Each row is about to count as one order. Stop if the rows lie in runs, as items do."""
    site, zone = ends
    again = np.all([(end[1:] == end[:-1]) | (end[1:] < 0) for end in ends], axis=0)
    pairs = combined(site, zone)
    chance = np.square(np.bincount(zone + 1) / len(zone)).sum()
    in_runs = again.mean() > chance + 0.1 and np.count_nonzero(np.diff(pairs)) > 2 * pairs.max()
    customers = headers.matching(spare, f"(customer|client|buyer|user){headers.KEY}?|email")
    for column in [c for c in spare if c not in customers] if again.sum() >= 10 else ():
        code = codes(column)
        same = (code[1:] == code[:-1]) & (code[1:] >= 0)
        # A zone's name repeats too, but has only one value for a zone and locker.
        is_finer = combined(pairs, code).max() > pairs.max() and code.max() > len(code) / 10
        if same.mean() > _FEWEST_REPEATS and again[same].mean() > 0.95 and is_finer:
            raise headers.unsure(table, column, "may be an id that an order's items share", _ID)
    for column in headers.matching(spare, _ITEM) if in_runs and again.sum() >= 10 else ():
        cure = f"Name the orders' ids with {_ID}. If each row is one order, add {_ID} none."
        raise InputError(f"{table.place(None, column)} lists items, whose rows lie in runs. {cure}")


def find_choices(
    table: Table, name: str | None, site: Column, ends: Ends, spare: Columns
) -> tuple[Column, BoolArray, np.ndarray] | None:
    """Return the mark, the marked rows and a row of each unanswered choice, if the format is long.

    It is if a usual header marks them, and the lockers are headed as alternatives or each choice
    has an id.
    """
    sites, cases = ends[0], (combined(codes(c)) for c in headers.matching(spare, _CASE))
    case = next((c for c in cases if 2 * c.max() < len(c) == combined(c, sites).max() + 1), None)
    is_headed = headers.matching([site], columns.ALTERNATIVE)
    usual = headers.matching(spare, _CHOSEN) if is_headed or case is not None else []
    column = (
        headers.named(table, name, _MARK) if name else headers.only(table, usual, "mark", _MARK)
    )
    if column is None:
        for other in spare if name is None else ():
            chosen = _marks(other, site)
            if chosen is not None and (is_headed or _one_each(chosen, case, ends)):
                raise headers.unsure(table, other, "may mark the chosen alternatives", _MARK)
        return None
    chosen = _marks(column, site)
    if chosen is None or (case is not None and np.bincount(case, chosen).max() > 1):
        cure = (
            f"Write 1 in those and 0 in the others, or the chosen id in all. Or add {_MARK} none."
        )
        raise InputError(f"{table.place(None, column)} does not mark the chosen rows. {cure}")
    first = np.flatnonzero(chosen) if case is None else first_rows(case, chosen)
    return column, chosen, first[~chosen[first]]


def _marks(column: Column, site: Column) -> BoolArray | None:
    """Read a column as yes and no, or as the id of the chosen locker."""
    some = column.sample()
    if some.holds(f"{YES}|{NO}|2").all() and len(pc.unique(some.text)) <= 3:
        marks = column.holds(YES)
    elif mask(pc.is_in(some.text, site.text)).all():
        marks = mask(pc.equal(column.text, site.text))
    else:
        return None
    return marks if marks.any() and not marks.all() else None


def _one_each(chosen: BoolArray, case: IndexArray | None, ends: Ends) -> bool:
    """With no ids for the choices, a zone has as many marks as rows for its commonest site."""
    if case is not None:
        return bool(np.bincount(case, chosen).max() == 1)
    zone, pairs = combined(ends[1]), combined(*ends)
    offered = np.zeros(zone.max() + 1)
    np.maximum.at(offered, zone, np.bincount(pairs)[pairs])
    is_enough = offered.max() > 1 and chosen.sum() >= 20 and chosen.mean() <= 0.5
    return bool(is_enough and (np.bincount(zone, chosen) == offered).all())

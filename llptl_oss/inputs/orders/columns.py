"""The columns of an order file: which hold the zone, locker and count, and how they group rows."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from llptl_heuristics.runtime.arrays import BoolArray, IndexArray
from llptl_oss.errors import InputError
from llptl_oss.inputs.columns import headers, ids, numerals
from llptl_oss.inputs.columns.headers import KEY, Field
from llptl_oss.inputs.table import Column, Table, listed

ALTERNATIVE = "(alt|alternative|option)(id|no|name)?"
_WHOSE = "(customer|home|buyer|recipient|origin|bill|billing|ship|shipping|shipto|delivery)?"
_POSTCODE = "post(al)?code|zip(code)?|plz|postleitzahl|codepostal|kodpocztowy|codigopostal|cp|cap"
_AREA, _LABEL = r"area|geoid\d*|origin|from", f"({KEY}|name)?"
_POINT = "(parcel|pickup)?(locker|station|point|location)|pickup|destination|deliver(y|edto)|to"
_POINT += f"|choice|chosen|{headers.SITE}"
_HEADERS = {
    "zone": Field((f"zone{_LABEL}", f"{_WHOSE}({headers.ZONE}|{_AREA}|{_POSTCODE}){KEY}?")),
    "site": Field((f"(site|locker){_LABEL}|{ALTERNATIVE}", f"({_POINT}){_LABEL}|id|code|name")),
}
_COUNTED = "orders|parcels|packages|deliveries|shipments|trips|visits|pickups|customers"
_COUNTS = f"{headers.TOTAL}(n|no)?({_COUNTED})(count|total)?|(order|parcel|trip)count|counts|n"
COUNT = Field(("count", f"{_COUNTS}|flow|freq(uency)?"), timed=True)
_GOODS = Field(("(total)?(volume|demand)|quantity|qty|anzahl|total",), timed=True)
"""Beside single orders, these count goods or money."""

Ends = tuple[IndexArray, IndexArray]
"""Numbers for the rows' lockers, and for where they come from."""
Find = Callable[[pa.Array], IndexArray]
"""Says where each cell stands among the ids: -1 if it is unknown, and less if it is no id."""


def find_ids(
    table: Table, kind: str, name: str | None, find: Find, taken: Sequence[Column | None]
) -> Column | None:
    """Return the column of zones or of sites: the one so headed, or the one that has their ids."""
    flag, lists = f"--order-{kind}", _HEADERS[kind]
    if name is not None:
        return headers.named(table, name, flag)

    def has_ids(column: Column) -> bool:
        found = find(column.sample().text)
        return bool(np.sum(found >= 0) > np.sum(found == -1))

    free = table.filled(taken)
    found = [column for column in free if lists.rank(column.header) == 0]
    usual = [c for c in found or free if lists.rank(c.header) is not None and has_ids(c)]
    # Under another header, any small numbers would pass for ids that are row numbers.
    others = (c for c in free if not c.sample().holds(r"\d{1,3}").all() and has_ids(c))
    found = usual or found or list(others)
    found[1:] = [column for column in found[1:] if (find(column.text) != find(found[0].text)).any()]
    return headers.only(table, found, kind, flag)


def check_uncounted(table: Table, spare: Sequence[Column], ends: Ends) -> None:
    """Each row is about to count as one order. Stop at a column that may be the count.

    In a table that never repeats a zone and locker, any numbers may be.
    """
    repeats = combined(*ends).max() + 1 < len(table)
    others = [] if repeats else [c for c in spare if not headers.is_known(c.header)]
    for column in _GOODS.best(spare) or others:
        if numerals.holds_numbers(column) and not column.holds("1").all():
            raise headers.unsure(table, column, "may count the orders in each row", "--order-count")


def missing(table: Table, what: str, cure: str, known: ids.Ids) -> InputError:
    cause = f"{table.name} has no column of {what} ids. {known.advice('')}"
    return InputError(f"{cause} It has {listed(table.columns)}. {cure}")


def codes(column: Column) -> IndexArray:
    """Number a column's values in the order in which they first appear. An empty cell is -1."""
    return np.where(column.empty, -1, column.text.dictionary_encode().indices.to_numpy())


def combined(*parts: np.ndarray) -> IndexArray:
    """Number the different combinations, in the order in which they first appear."""
    group = np.zeros(len(parts[0]), dtype=np.int64)
    for part in parts:
        group = pd.factorize(group * (int(part.max()) + 2) + part + 1)[0]
    return group.astype(np.int32)


def first_rows(group: IndexArray, preferred: BoolArray) -> IndexArray:
    """Return each group's first row that is `preferred`, or else its first."""
    count = len(group)
    first = np.full(group.max() + 1, 2 * count)
    np.minimum.at(first, group, np.arange(count) + count * ~preferred)
    return (first % count).astype(np.int32)


def filled_in(values: IndexArray, group: IndexArray) -> IndexArray:
    """Give each empty cell the first value that its group has."""
    return np.where(values < 0, values[first_rows(group, values >= 0)][group], values)

"""Which columns of an order file hold the zone, the locker and the count."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from llptl_oss.errors import InputError
from llptl_oss.inputs.formats import headers
from llptl_oss.inputs.formats.table import Column, Table, listed, quoted, warn
from llptl_oss.inputs.numerals import numeric_share

_KEY = "(id|code|no|nr|number|key|name)?"
# In a list of orders, a customer's number could pass for a zone's.
_ZONE_WORDS = headers.ZONE_WORDS.replace("|customer", "")
_HEADERS = {  # the surest first
    "zone": (
        f"zone{_KEY}",
        f".*({_ZONE_WORDS}|postcode|postalcode|zip|plz|area|geoid\\d*){_KEY}|(origin|from){_KEY}",
    ),
    "site": (
        f"(site|locker){_KEY}",
        f".*({headers.SITE_WORDS}|pickup(point)?|destination|choice|chosen|deliveredto){_KEY}"
        f"|(to|location|delivery){_KEY}|id|code|name",
    ),
    "count": (
        "count",
        "(annual|yearly|monthly|weekly|daily|total|num|n|no|numberof)?"
        "(orders|parcels|packages|deliveries|shipments|trips|visits|pickups|customers)"
        "(per.+|count|total)?|(order|parcel|trip)count|counts|n|flow|freq(uency)?|anzahl",
        "(annual|yearly|monthly|weekly|daily|total)?(volume|demand)|quantity|qty|total",
    ),
}
_SAMPLE = 2000

Known = Callable[[Column], float]
"""Says what part of a column's cells are ids of the right kind."""


def id_column(
    table: Table, role: str, name: str | None, known: Known, taken: Sequence[Column | None]
) -> Column | None:
    """Return the column of zone or site ids. Its header must fit, or else its cells."""
    flag = f"--order-{role}"
    if name is not None:
        return headers.named_column(table, name, flag)
    free = [column for column in table.columns if column not in taken]
    if sure := [column for column in free if _rank(role, column.header) == 0]:
        free = sure
    if len(sure) == 1:
        return sure[0]
    rows = np.unique(np.linspace(0, len(table) - 1, _SAMPLE).astype(int))
    share = {column: known(column.take(rows)) for column in free}
    likely = [column for column in free if _rank(role, column.header) is not None]
    # Any column of small numbers would pass for ids that are row numbers.
    found = [column for column in likely if share[column] > 0.5 or sure] or [
        column for column in free if share[column] > 0.5 and numeric_share(column) < 0.5
    ]
    most = max((share[column] for column in found), default=0)
    return headers.only(table, [c for c in found if share[c] >= 0.9 * most], role, flag)


def count_column(table: Table, name: str | None) -> Column | None:
    if name is not None:
        return headers.named_column(table, name, "--order-count")
    for rank in range(len(_HEADERS["count"])):
        if found := [c for c in table.columns if _rank("count", c.header) == rank]:
            return headers.only(table, found, "count", "--order-count")
    return None


def question_uncounted(table: Table, used: Sequence[Column | None]) -> None:
    """For rows that never repeat a zone and locker: such a table is seldom one order a row."""
    spare = [
        column
        for column in table.columns
        if column not in used and not column.empty.all() and numeric_share(column) == 1
    ]
    if spare:
        warn(
            f"{table.name} is read as one order a row, yet no zone and locker appear together "
            f"twice. If {listed(spare, ' or ')} counts the orders, name it with --order-count; if "
            "not, add --order-count none."
        )


def question_counted(table: Table, column: Column) -> None:
    """For rows that repeat a zone and locker: beside single orders, a total is often a price."""
    if _rank("count", column.header) == len(_HEADERS["count"]) - 1:
        warn(
            f"{table.place(None, column)} is read as the number of orders in each row. Confirm it "
            "with --order-count, or add --order-count none if each row is one order."
        )


def missing(table: Table, what: str, cure: str, examples: Sequence[object]) -> InputError:
    like = ", ".join(quoted(str(example)) for example in examples[:3])
    return InputError(
        f"{table.name} has no column of {what} ids, such as {like}. It has "
        f"{listed(table.columns)}. {cure}"
    )


def _rank(role: str, header: str) -> int | None:
    spellings = headers.spellings(header)
    for rank, pattern in enumerate(_HEADERS[role]):
        if any(re.fullmatch(pattern, spelling) for spelling in spellings):
            return rank
    return None

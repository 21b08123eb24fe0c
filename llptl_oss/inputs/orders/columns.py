"""Which columns of an order file hold the zone, the locker and the count."""

import re
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from llptl_oss.errors import InputError
from llptl_oss.inputs.formats import headers
from llptl_oss.inputs.formats.table import Column, Table, listed, quoted, warn
from llptl_oss.inputs.numerals import numeric_share

_KEY = "(id|code|no|nr|number|key|name)?"
# In a list of orders, a customer's number could pass for a zone's.
_ZONE_WORDS = headers.ZONE_WORDS.replace("|customer", "")
_POSTCODE = (
    "post(al)?code|zip|plz|postleitzahl|codepostal|kodpocztowy|codigopostal|codicepostale"
    "|postnummer|postnr|postinumero"
)
_SHORT_FOR_POSTCODE = {"cp", "cap", "psc", "cep", "npa"}
_ALTERNATIVE = "(alt|alternative?|option)(id|no|name)?"
_HEADERS = {  # the surest first
    "zone": (
        f"zone{_KEY}",
        f".*({_ZONE_WORDS}|area|geoid\\d*){_KEY}|(origin|from){_KEY}|.*({_POSTCODE}).*",
    ),
    "site": (
        f"(site|locker){_KEY}",
        f".*({headers.SITE_WORDS}|pickup(point)?|destination|choice|chosen|deliveredto){_KEY}"
        f"|(to|location|delivery){_KEY}|id|code|name|{_ALTERNATIVE}",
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
_SOME_KNOWN = 0.1
"""A second column of zones may be mostly from out of town, as billing addresses can be."""

Known = Callable[[Column], float]
"""Says what part of a column's cells are ids of the right kind."""


def site_column(
    table: Table, name: str | None, known: Known, taken: Sequence[Column]
) -> Column | None:
    """Return the column of site ids. Its header must fit, or else its cells."""
    if name is not None:
        return headers.named_column(table, name, "--order-site")
    free = [column for column in table.columns if column not in taken]
    sure = [column for column in free if _rank("site", column.header) == 0]
    if len(sure) == 1:
        return sure[0]
    share = {column: known(_sample(column)) for column in sure or free}
    found = sure or _fitting("site", share)
    # Long format may give the chosen id beside each alternative's.
    listing = [c for c in found if re.fullmatch(_ALTERNATIVE, "".join(headers.words(c.header)))]
    return likeliest(table, "site", {column: share[column] for column in listing or found})


def zone_columns(
    table: Table, name: str | None, known: Known, taken: Sequence[Column]
) -> list[Column]:
    """Return the columns that could hold the customer's zone, the likeliest first."""
    if name is not None:
        return list(filter(None, [headers.named_column(table, name, "--order-zone")]))
    free = [column for column in table.columns if column not in taken]
    samples = {c: sample for c in free if _telling("zone", sample := _sample(c))}
    share = {column: known(sample) for column, sample in samples.items()}
    found = [column for column in free if _rank("zone", column.header) == 0]
    found = found or _fitting("zone", share)
    found.sort(key=lambda column: -share[column] * np.mean(~samples[column].empty))
    others = [column for column in share if column not in found and share[column] > _SOME_KNOWN]
    return found and found + others


def likeliest(
    table: Table,
    role: str,
    share: Mapping[Column, float],
    same: Callable[[Column, Column], bool] = lambda one, other: False,
) -> Column | None:
    """Return the column with the most known ids. A close second that differs is refused."""
    found = [column for column in share if _rank(role, column.header) == 0] or list(share)
    found = [c for c in found if _rank(role, c.header) is not None and share[c] > 0.5] or found
    most = max((share[column] for column in found), default=0)
    found = [column for column in found if share[column] >= 0.9 * most]
    found[1:] = [column for column in found[1:] if not same(found[0], column)]
    return headers.only(table, found, role, f"--order-{role}")


def count_columns(table: Table, name: str | None) -> list[Column]:
    """Return the columns whose headers fit a count best."""
    if name is not None:
        return list(filter(None, [headers.named_column(table, name, "--order-count")]))
    for rank in range(len(_HEADERS["count"])):
        if found := [c for c in table.columns if _rank("count", c.header) == rank]:
            return found
    return []


def may_count_goods(column: Column) -> bool:
    last = _rank("count", column.header) == len(_HEADERS["count"]) - 1
    return last or "anzahl" in headers.spellings(column.header)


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


def _sample(column: Column) -> Column:
    return column.take(np.unique(np.linspace(0, len(column.cells) - 1, _SAMPLE).astype(int)))


def _fitting(role: str, share: Mapping[Column, float]) -> list[Column]:
    found = [column for column in share if share[column] > 0.5 and _telling(role, column)]
    return [column for column in found if _rank(role, column.header) is not None] or found


def _telling(role: str, column: Column) -> bool:
    """Any column of small numbers would pass for ids that are row numbers."""
    short = role == "zone" and not _SHORT_FOR_POSTCODE.isdisjoint(headers.words(column.header))
    return short or _rank(role, column.header) is not None or numeric_share(column) < 0.5


def _rank(role: str, header: str) -> int | None:
    spellings = headers.spellings(header)
    for rank, pattern in enumerate(_HEADERS[role]):
        if any(re.fullmatch(pattern, spelling) for spelling in spellings):
            return rank
    return None

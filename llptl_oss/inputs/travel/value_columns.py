"""Which column of a long table holds the distances."""

import re
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from llptl_heuristics.runtime.arrays import FloatArray
from llptl_oss.errors import InputError
from llptl_oss.inputs.formats import headers
from llptl_oss.inputs.formats.table import Column, Table, listed, quoted, typed, warn
from llptl_oss.inputs.numerals import numeric_share
from llptl_oss.inputs.travel import clocks
from llptl_oss.territory import units

# Each is searched for in a header's words.
_TIME = re.compile(r"time|duration|\b(dur|minutes|mins|seconds|secs|hours|dauer)\b|zeit\b")
_LENGTH = re.compile(
    r"dist(ances?|anz)?\b|length|\b(km|(kilo)?met(re|er)s|miles|feet|entfernung|len|leng)\b"
)
_COST = re.compile(r"(cost|value|impedance)s?\b")
_LABEL = re.compile(r"\b(rank|units?|band|class|type|id|text|date|timestamp)\b")
_ASIDE = re.compile(
    r"^(entry|exit|access|egress|wait(ing)?|transfer|ride|depart\w*|arriv\w*|start|end|shape|max"
    r"|cutoff|service|dwell)\b|snap|straight|euclid|crow|haversine|geodesic|great circle|beeline"
    r"|\b(air|window|limit)\b|^network cost$"
)
"""Parts of a trip, settings of the query, and the straight line."""

_SURE, _COSTLIKE, _UNKNOWN, _BESIDE, _NEVER = range(5)


def is_time(header: str) -> bool | None:
    """Say whether a header names a time or a length; None if neither."""
    if unit := headers.unit_of(header):
        return unit in units.MINUTES
    words = " ".join(headers.words(header))
    return True if _TIME.search(words) else False if _LENGTH.search(words) else None


def ranked(columns: Sequence[Column]) -> list[Column]:
    """Return the columns that could hold the distances, the likeliest first."""
    return sorted((column for column in columns if _rank(column) < _NEVER), key=_rank)


def rough_values(column: Column) -> FloatArray:
    """Return numbers that are good enough to compare readings by; NaN for any other cell."""
    if column.numeric and column.stored is not None:
        return column.stored
    if clocks.holds_clocks(column):
        return clocks.parse(column.text)[0]
    text = pc.replace_substring(column.text, ",", ".").to_pandas()
    return np.asarray(pd.to_numeric(text, errors="coerce"), dtype=np.float64)


def choose(
    table: Table,
    rest: Sequence[Column],
    unit: str | None,
    follows_lines: Callable[[Column], bool],
) -> tuple[Column, list[Column]]:
    """Return the column of distances among `rest`, and those like it that were passed over.

    Where a header does not say that it is a time or a length, its values must follow the lines.
    """
    ranks = {column: _rank(column) for column in rest}
    tiers = {column: headers.tier("distance_column", column.header) for column in rest}
    found = [c for c in rest if ranks[c] == _SURE or (ranks[c] < _BESIDE and follows_lines(c))]
    for rank in (_COSTLIKE, _BESIDE):
        found = found or [column for column in rest if ranks[column] == rank]
    found = found or _fallback(rest)
    if unit is not None:
        found = [c for c in found if is_time(c.header) != (unit in units.KILOMETRES)] or found
    # A plain "cost" may be money, so it does not outrank any header of a time or a length.
    sure = any(ranks[column] == _SURE for column in found)
    usual = [column for column in found if tiers[column] == (0 if sure else 1)]
    best = [c for c in usual if unit and headers.unit_of(c.header) == unit] or usual or found
    chosen = headers.only(table, best, "distance", "--distance-column")
    if chosen is None:
        raise InputError(
            f"{table.name} has no column that looks like a distance or a time. It has "
            f"{listed(table.columns)}; name one with --distance-column."
        )
    others = [c for c in rest if c in found or ranks[c] not in (_UNKNOWN, _NEVER)]
    others = [column for column in others if not headers.all_equal([chosen, column])]
    ambiguous = [
        column
        for column in others
        if (column in found and column not in usual) or (not sure and tiers[column] is not None)
    ]
    if ambiguous:
        warn(
            f"{table.name}: {quoted(chosen.header)} is used as the distance, but "
            f"{listed(ambiguous, ' and ')} could be too. Name the right one, as in "
            f"--distance-column {typed(ambiguous[0].header)}."
        )
    return chosen, others


def _fallback(rest: Sequence[Column]) -> list[Column]:
    """Return the only column that is left, or that holds numbers. Its cells are checked later."""
    named = [
        column for column in rest if headers.tier("distance_column", column.header) is not None
    ]
    numbers = [column for column in rest if _rank(column) == _UNKNOWN]
    return named or next((list(found) for found in (rest, numbers) if len(found) == 1), [])


def _rank(column: Column) -> int:
    words = " ".join(headers.words(column.header))
    if _LABEL.search(words) or column.empty.all():
        return _NEVER
    usual = headers.tier("distance_column", column.header) == 0 and not _ASIDE.search(words)
    # Faulty cells under a usual header are for the user to mend, not a reason to look elsewhere.
    if not usual and numeric_share(column) < 0.5 and not clocks.holds_clocks(column):
        return _NEVER
    measure = is_time(column.header) is not None or column.unit is not None
    if measure or _COST.search(words):
        return _BESIDE if _ASIDE.search(words) else _SURE if measure else _COSTLIKE
    counts = headers.tier("zone_id", column.header) is not None or headers.is_known(column.header)
    return _NEVER if counts and column.header else _UNKNOWN

"""The numbers in a distance table: which column has them, and in what unit."""

import re
from typing import NamedTuple

import numpy as np

from llptl_heuristics.runtime.arrays import FloatArray
from llptl_oss.errors import InputError, warn
from llptl_oss.inputs.columns import headers, times
from llptl_oss.inputs.columns.numerals import Numerals, holds_numbers
from llptl_oss.inputs.columns.wording import plain, unit_of
from llptl_oss.inputs.places.records import Options
from llptl_oss.inputs.table import Column, Columns, Place, Table, quoted
from llptl_oss.territory import units
from llptl_oss.territory.territory import Distances, Lengths, Oversized, TravelTimes

_OF_A_TRIP = "(total|near|hub)?(travel|trip|road|route|network|drive|driving|walk|walking|bike)?"
_UNITS = "|".join(word for word in units.SYMBOLS if len(word) > 1)
_TRIP = r"(dist|distance|length|duration|time)s?(p\d+|onfoot|h+mm(ss)?|m+ss)?"
_VALUE = f"{_OF_A_TRIP}({_TRIP}{headers.UNIT}|{_UNITS})|(road|network|walk)m"
VALUES = headers.Field((f"{_VALUE}|entfernung|dauer|fahrzeit", "(total|travel)?cost|value"))
_DETOUR = (0.95, 3.1)
"""A road's length over the straight line. Beyond, metres are more likely to be feet."""
_PACE = (0.4, 40.0)
"""Minutes for each km of straight line: from 150 km/h down to half of a walk."""
_FAR_TRIP, _FAR_NEAREST = 100, 15
"""In km or minutes, a typical trip and a typical nearest site are seldom both further."""


class Measure(NamedTuple):
    values: FloatArray
    """In km or minutes; as they were written, if there is no unit."""
    unit: str | None
    timed: bool | None
    """None if nothing says whether they are times or lengths."""
    in_file: bool
    by_flag: bool
    """Whether the file itself gives the unit, and whether --distance-unit does."""


def is_time(header: str) -> bool | None:
    """Say whether a header names a time or a length; None if neither."""
    if unit := unit_of(header):
        return unit in units.MINUTES
    if re.search(r"time|duration|dauer|zeit\b|\b(minutes|seconds)\b", plain(header)):
        return True
    return False if re.search(r"dist|length|entfernung", plain(header)) else None


def find_values(table: Table, ends: Columns, options: Options) -> Column:
    """Return the column of distances, besides the `ends`. The unit picks a length or a time."""
    rest, name, unit = table.filled(ends), options.names.get("distance_column"), options.unit
    if name and table.waypoints is not None:  # engines differ in what they call the two
        name = {True: "durations", False: "distances", None: name}[is_time(name)]
    if name and (column := headers.named(table, name, "--distance-column")):
        return column
    amounts = (c for c in rest if holds_numbers(c) or times.holds_durations(c))
    found = VALUES.best(rest) or list(amounts)
    if unit is not None:
        found = [c for c in found if is_time(c.header) != (unit in units.KILOMETRES)] or found
        found = [column for column in found if unit_of(column.header) == unit] or found
    if column := headers.only(table, found or rest, "distance", "--distance-column"):
        return column
    raise InputError(f"{table.name} has no column of distances or times.")


def read_measure(table: Table, column: Column, place: Place, options: Options) -> Measure:
    unit, decimal, by_flag = options.unit, options.decimal, options.unit is not None
    stated, written_out = column.unit or unit_of(column.header), times.holds_durations(column)
    if written_out or column.unit:  # the file settles the unit, and the flag only its kind
        differs = (unit in units.MINUTES) != (written_out or column.unit in units.MINUTES)
    else:
        differs = stated not in (None, unit)
    if unit and differs:
        cause = f"{quoted(column.header)} is in {stated or 'minutes'}; --distance-unit is {unit}"
        raise InputError(f"{table.name}: {cause}. Leave the flag out, or correct the header.")
    if written_out:
        minutes = times.read_minutes(column, place, unit or stated)
        return Measure(minutes, "min", True, True, by_flag)
    unit = column.unit or unit or stated
    timed = is_time(column.header) if unit is None else unit in units.MINUTES
    values = Numerals(column, place).values(decimal, set(), table.separator)
    return Measure(values * units.scale(unit), unit, timed, stated is not None, by_flag)


def check_unit(
    name: str, pairs: Distances, measure: Measure, ratio: float | None
) -> type[Distances]:
    """Refuse an unlikely detour or speed, and return what is known of the unit.

    `ratio` is the typical value for a km of straight line. Numbers that are only too large may go
    with assumptions in their own unit, so those are judged with the assumptions.
    """
    unit, timed = measure.unit, bool(measure.timed)
    known = Distances if measure.timed is None else TravelTimes if timed else Lengths
    if ratio is None:
        nearest = np.full(pairs.zone.max() + 1, np.inf)
        np.minimum.at(nearest, pairs.zone, pairs.distance)
        is_far = np.median(pairs.distance) > _FAR_TRIP and np.median(nearest) > _FAR_NEAREST
        return known if unit else Oversized if is_far else known if timed else Distances
    low, high = _PACE if timed else (_DETOUR[0], _DETOUR[1] if unit == "m" else 5)
    if low <= ratio <= high:
        return known
    if unit is None and timed and ratio > high:
        return Oversized
    found = f"distances are {ratio:,.4g} times the straight line"
    found = f"trips cover the straight line at {60 / ratio:,.3g} km/h" if timed and ratio else found
    read_as = unit or ("min" if timed else "km")
    message = f"{name}: read as {read_as}, {found}.{_advice(measure, ratio / units.scale(unit))}"
    if not measure.by_flag:
        raise InputError(f"{message} To confirm it, give --distance-unit {read_as}.")
    warn(message)
    return known


def _advice(measure: Measure, written_per_km: float) -> str:
    """Name the units in which the numbers would make a likely detour or speed."""
    likely = [
        unit
        for scales, (low, high) in ((units.KILOMETRES, _DETOUR), (units.MINUTES, _PACE))
        for unit, scale in scales.items()
        if low <= written_per_km * scale <= high and unit != measure.unit
    ]
    likely = [unit for unit in likely if (unit in units.MINUTES) == measure.timed] or likely
    cure = "correct the header" if measure.in_file else "give --distance-unit {}"
    cures = [f" If they are {units.NAMES[unit]}, {cure.format(unit)}." for unit in likely]
    if measure.timed and _PACE[0] <= written_per_km * 1440 <= _PACE[1]:
        cures.append(" If they are a spreadsheet's days, give the cells a time format.")
    return "".join(cures)

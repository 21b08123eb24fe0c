"""The numbers in a distance table and their unit, held against the straight lines."""

from typing import NamedTuple

import numpy as np

from llptl_heuristics.runtime.arrays import FloatArray
from llptl_oss.errors import InputError
from llptl_oss.inputs.formats import headers
from llptl_oss.inputs.formats.table import Table, quoted, warn
from llptl_oss.inputs.numerals import Numerals
from llptl_oss.inputs.travel import clocks, value_columns
from llptl_oss.inputs.travel.cells import Cells
from llptl_oss.inputs.travel.straight_lines import StraightLines
from llptl_oss.territory import units
from llptl_oss.territory.territory import Distances, Lengths, Oversized, TravelTimes

_DETOUR = (0.95, 3.1)
"""A road's length over the straight line. Beyond, metres are more likely to be feet."""
_PACE = (0.4, 40.0)
"""Minutes for each km of straight line: from 150 km/h down to half of a walk."""
_SLOWEST = 75.0
"""The pace that passes once the user has confirmed it, as for a rare bus."""
_WORDS = {"km": "km", "m": "metres", "mi": "miles", "ft": "feet"}
_WORDS |= {"min": "minutes", "s": "seconds", "h": "hours"}


class Measure(NamedTuple):
    values: FloatArray
    """In km or minutes; as they were written, if there is no unit."""
    unit: str | None
    timed: bool | None
    """None if nothing says whether they are times or lengths."""
    in_file: bool
    """Whether the file itself gives the unit."""


def read_measure(
    table: Table, cells: Cells, lines: StraightLines | None, unit: str | None, decimal: str | None
) -> Measure:
    column = cells.column
    stated = column.unit or headers.unit_of(column.header)
    written_out = clocks.holds_clocks(column)
    if unit and (written_out or column.unit):  # the file settles the unit, and the flag its kind
        if (unit in units.MINUTES) != (written_out or column.unit in units.MINUTES):
            kind = "lengths" if unit in units.MINUTES else "times"
            raise InputError(f"{table.name} holds {kind}; --distance-unit is {unit}. Leave it out.")
    elif unit and stated and unit != stated:
        raise InputError(
            f"{table.name}: {quoted(column.header)} is in {stated}; --distance-unit is {unit}. "
            "Leave the flag out, or correct the header."
        )
    if written_out:

        def plausible(minutes: FloatArray) -> bool:
            return _PACE[0] <= (_per_km(cells, minutes, lines, True) or 0) <= _PACE[1]

        values = clocks.read_clocks(column, cells.place, unit or stated, plausible)
        return Measure(values, "min", True, True)
    unit = column.unit or unit or stated
    timed = value_columns.is_time(column.header) if unit is None else unit in units.MINUTES
    values = Numerals(column, cells.place).values(decimal, set(), table.separator)
    return Measure(values * units.scale(unit), unit, timed, stated is not None)


def check_unit(
    table: Table, cells: Cells, measure: Measure, lines: StraightLines | None
) -> type[Distances]:
    """Question an unlikely detour or speed, and return what is known of the unit."""
    unit, timed = measure.unit, bool(measure.timed)
    known = Distances if measure.timed is None else TravelTimes if timed else Lengths
    ratio = _per_km(cells, measure.values, lines, timed)
    if ratio is None:
        if unit is None and timed and _takes_hours(cells, measure.values):
            warn(
                f"{table.name}: read as minutes, a typical trip takes hours. If they are seconds, "
                "add --distance-unit s; to confirm minutes, --distance-unit min."
            )
        return known if unit or timed else Distances
    low, high = _PACE if timed else (_DETOUR[0], _DETOUR[1] if unit == "m" else 5)
    if low <= ratio <= (_SLOWEST if unit == "min" and not measure.in_file else high):
        return known
    found = f"distances are {ratio:,.4g} times the straight line"
    found = f"trips cover the straight line at {60 / ratio:,.3g} km/h" if timed and ratio else found
    message = (
        f"{table.name}: read as {unit or ('minutes' if timed else 'km')}, {found}. "
        f"{_advice(measure, ratio / units.scale(unit))}"
    )
    assert lines is not None
    if unit is None and not timed and ratio > 300 and lines.geographic:
        raise InputError(message)
    warn(message)
    return known if unit else Oversized if ratio > _PACE[1] else Distances


def _advice(measure: Measure, written_per_km: float) -> str:
    """Name the units in which the numbers would make a likely detour or speed."""
    lengths, times = (
        [
            unit
            for unit, scale in scales.items()
            if low <= written_per_km * scale <= high and unit != measure.unit
        ]
        for scales, (low, high) in ((units.KILOMETRES, _DETOUR), (units.MINUTES, _PACE))
    )
    likely = {None: lengths + times, True: times or lengths, False: lengths or times}[measure.timed]
    if measure.in_file:
        guess = f"They could be {' or '.join(_WORDS[unit] for unit in likely)}. " * bool(likely)
        return f"{guess}Check the unit that the file gives."
    cures = [f"If they are in {_WORDS[unit]}, give --distance-unit {unit}." for unit in likely]
    if measure.unit is None and measure.timed and _PACE[1] < written_per_km <= _SLOWEST:
        cures.append("To confirm minutes, give --distance-unit min.")
    if measure.timed and _PACE[0] <= written_per_km * 1440 <= _PACE[1]:
        cures.append("If they are a spreadsheet's days, give the cells a time format.")
    return " ".join(cures) or "Check their unit; --distance-unit takes km, m, mi, ft, min, s or h."


def _per_km(
    cells: Cells, values: FloatArray, lines: StraightLines | None, timed: bool
) -> float | None:
    """Return the typical value for each km of straight line, if that can be told."""
    if lines is None or lines.scale is None:
        return None
    found, straight = lines.sampled(cells.zone, cells.locker, values)
    apart = straight > 0.05
    if timed and apart.any():  # waiting and parking weigh most on short trips
        apart &= straight >= np.median(straight)
    return float(np.median(found[apart] / straight[apart])) if apart.any() else None


def _takes_hours(cells: Cells, minutes: FloatArray) -> bool:
    given = np.isfinite(minutes)
    nearest = np.full(cells.zone.max() + 1, np.inf)
    np.minimum.at(nearest, cells.zone[given], minutes[given])
    return bool(np.median(minutes[given]) > 120 and np.median(nearest) > 30)

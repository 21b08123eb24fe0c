"""Checks on the pairs of a distance table, once their ids and their unit are known."""

import numpy as np

from llptl_heuristics.runtime.arrays import FloatArray
from llptl_oss.checks import LARGEST
from llptl_oss.errors import InputError
from llptl_oss.inputs.formats.table import Table, and_more, quoted, warn
from llptl_oss.inputs.records import Records
from llptl_oss.inputs.travel.cells import Cells
from llptl_oss.inputs.travel.measures import Measure
from llptl_oss.inputs.travel.straight_lines import StraightLines
from llptl_oss.territory import units
from llptl_oss.territory.territory import Distances

_TINY_KM, _TINY_MINUTES = 0.05, 0.25

_APART = 0.3
"""An engine does not put two points that are more km apart than this on one spot of a street."""


def without_tiny_negatives(
    cells: Cells, measure: Measure, lines: StraightLines | None
) -> FloatArray:
    """Return the values, with 0 for those just under it.

    An engine gives such values between points on one stretch of street. But -1 and its like
    usually mean "no route", which is the opposite, so they pass only between points that are close.
    """
    values = measure.values
    tiny = (values < 0) & (values > -(_TINY_MINUTES if measure.timed else _TINY_KM))
    if not tiny.any():
        return values
    at = np.flatnonzero(tiny)
    written = np.round(values[at] / units.scale(measure.unit), 9)
    codes = np.isin(written, (-1, -9)) | (len(at) > 2 and np.ptp(written) == 0 == written[0] % 1)
    if lines is not None and lines.scale is not None:
        own = cells.locker[at] < len(lines.sites)
        codes[own] &= lines.lengths(cells.zone[at[own]], cells.locker[at[own]]) > 0.1
    tiny[at[codes]] = False
    if not codes.any():
        cell = quoted(cells.column.cell(at[0]))
        warn(f"{cells.place(at[0])}: {cell} is just under 0, and is taken as 0.{and_more(tiny)}")
    return np.where(tiny, 0.0, values)


def without_false_zeros(cells: Cells, values: FloatArray, lines: StraightLines) -> FloatArray:
    """Leave out an engine's 0 between far points, which is its answer where it found no route."""
    false = (values == 0) & (cells.locker < len(lines.sites))
    false[false] = lines.lengths(cells.zone[false], cells.locker[false]) > _APART
    if false.any():
        warn(
            f"{cells.place(int(false.argmax()))}: 0 between points over {1000 * _APART:g} m apart "
            f"is taken as no route.{and_more(false)}"
        )
    return np.where(false, np.nan, values)


def one_each(cells: Cells, values: FloatArray, lockers: int) -> np.ndarray:
    """Return the cells that hold a distance, one for each pair."""
    for bad, cause in (
        (values < 0, "negative"),
        ((values > LARGEST) & (values < np.inf), "too large"),
    ):
        if bad.any():
            first = int(bad.argmax())
            raise InputError(
                f"{cells.place(first)}: the distance {quoted(cells.column.cell(first))} is "
                f"{cause}. Leave it empty for a pair that is out of reach.{and_more(bad)}"
            )
    kept = np.flatnonzero(np.isfinite(values))
    pair = cells.zone[kept].astype(np.int64) * lockers + cells.locker[kept]
    order = np.argsort(pair, kind="stable")
    kept, again = kept[order], np.diff(pair[order], prepend=-1) == 0
    if (differs := again & (np.diff(values[kept], prepend=0) != 0)).any():
        first, second = kept[differs.argmax() - 1], kept[differs.argmax()]
        raise InputError(
            f"{cells.place(second)}: a duplicate of the pair at {cells.place(first)}, with "
            f"another distance. Keep one.{and_more(differs)}"
        )
    return np.asarray(kept[~again])


def count_missing(table: Table, pairs: Distances, zones: Records, lockers: Records) -> None:
    total = len(zones.ids) * len(lockers.ids)
    if not len(pairs.zone):
        raise InputError(f"{table.name} gives no distance to any {lockers.kind}.")
    if missing := total - len(pairs.zone):
        message = (
            f"{table.name}: {missing:,} of {total:,} zone-{lockers.kind} pairs "
            f"{'is' if missing == 1 else 'are'} missing, and so out of reach."
        )
        for records, used in ((zones, pairs.zone), (lockers, pairs.locker)):
            if (absent := np.bincount(used, minlength=len(records.ids)) == 0).any():
                first = quoted(str(records.ids[absent.argmax()]))
                message += f" The {records.kind} {first} has no distance at all.{and_more(absent)}"
        warn(message)
    zeros = int(np.sum(pairs.distance == 0))
    if zeros > len(zones.ids) + len(lockers.ids):
        warn(
            f"{table.name}: {zeros:,} distances are 0, which puts the locker at the door. "
            "Leave a cell empty for a pair that is out of reach."
        )


def question_ids(table: Table, pairs: Distances, lines: StraightLines, in_km: bool) -> None:
    """Speak up where the distances seem to belong to other places than their ids name."""
    agreement = lines.agreement(*pairs)
    found, straight = lines.sampled(*pairs)
    spread = len(straight) and np.std(straight) > 0.2 * np.mean(straight)
    cause = None
    if agreement.pairs >= 20 and agreement.correlation < 0.3 and spread:
        cause = "the distances do not grow with the straight lines"
    elif in_km and lines.scale and len(found) and np.median(found - 0.95 * straight) >= 0:
        short = np.mean((found > 0) & (found + 0.3 < 0.8 * straight))
        cause = f"{short:.0%} of the distances are shorter than the straight line" * bool(
            short > 0.04
        )
    if cause:
        warn(f"{table.name}: {cause}. Check that its ids still mean the same zones and sites.")

"""From a table of distances or travel times to the pairs that it gives, checked."""

import numpy as np
import pandas as pd

from llptl_heuristics.runtime.arrays import FloatArray
from llptl_oss.checks import LARGEST
from llptl_oss.errors import InputError, warn
from llptl_oss.inputs.columns import ids
from llptl_oss.inputs.places.assembly import Kinds, Trips
from llptl_oss.inputs.places.records import Records
from llptl_oss.inputs.table import Table, and_more, as_text, quoted, sample
from llptl_oss.inputs.travel import by_position, cells, layout, measures
from llptl_oss.inputs.travel.cells import Cells
from llptl_oss.inputs.travel.measures import Measure
from llptl_oss.territory import units
from llptl_oss.territory.territory import Distances, Lengths

Rows = np.ndarray

_TINY_KM, _TINY_MINUTES = 0.05, 0.25


def read_distances(table: Table, kinds: Kinds, detour: float | None) -> Trips:
    """Read a distance table, and settle the ids of the zones and sites by it."""
    zones, sites, rivals = kinds["zone"], kinds["site"], kinds.get("rival")
    found = _cells(table, kinds)
    measure = measures.read_measure(table, found.column, found.place, zones.options)
    has_km = bool(zones.places and (zones.places.geographic or zones.places.units))
    if table.waypoints is not None and has_km:  # an engine's 0 between far points is "no route"
        at = np.flatnonzero(measure.values == 0)
        straight = straight_lines(zones, sites, found.zone[at], found.locker[at])
        measure.values[at[straight > by_position.SNAP]] = np.nan
    count = len(sites.ids)
    kept, values = one_each(found, measure, count + (len(rivals.ids) if rivals else 0))
    zone, locker, own = found.zone[kept], found.locker[kept], found.locker[kept] < count
    to_sites, to_rivals = Distances(zone[own], locker[own], values[own]), None
    count_missing(table, to_sites, zones, sites)

    some = Distances(*(each[sample(len(each))] for each in to_sites))
    straight = straight_lines(zones, sites, some.zone, some.locker)
    # Waiting and parking weigh most on short trips.
    apart = has_km & (straight > 0.05) & (straight >= np.median(straight) * bool(measure.timed))
    ratio = float(np.median(some.distance[apart] / straight[apart])) if apart.any() else None
    kind = measures.check_unit(table.name, to_sites, measure, ratio)
    check_ids(table, some.distance, straight, kind is Lengths and has_km)
    said = f"in {measure.unit}" if measure.unit else f"taken as {'min' if measure.timed else 'km'}"
    note = f"{table.name}: {len(kept):,} pairs; {found.described}, {said}."
    if rivals and not own.all():
        to_rivals = Distances(zone[~own], locker[~own] - count, values[~own])
        count_missing(table, to_rivals, zones, rivals)
    elif rivals and not (detour and all(each.is_mapped for each in kinds.values())):
        raise InputError(
            f"{table.name} has none of the rivals in {rivals.table.name}. Add them to it, under "
            "ids that no site has. Or name all coordinates, and give --rival-detour, a factor on "
            f"straight lines{f': for the sites it is {ratio:.3g}' if ratio else ''}."
        )
    return kind(*to_sites), to_rivals, note


def _cells(table: Table, kinds: Kinds) -> cells.Cells:
    zones, sites, rivals = kinds["zone"], kinds["site"], kinds.get("rival")
    if table.waypoints is not None:
        zones.identify()
        sites.identify()
        return by_position.reply_cells(table, kinds)
    extra = [as_text(rivals.ids)] if rivals and not rivals.by_row else []
    found = layout.find_layout(table, layout.Side(zones), layout.Side(sites, extra))
    zones.identify(found.zones.key)
    sites.identify(found.sites.key)
    extra = [each for each in extra if (ids.Ids(as_text(sites.ids)).find(each) < 0).all()]
    return cells.read_cells(table, found, [zones, sites], extra)


def straight_lines(zones: Records, lockers: Records, zone: Rows, at: Rows) -> FloatArray:
    """Return the straight km of some pairs; NaN if there is no one map, and for other lockers."""
    first, second = zones.places, lockers.places
    if first is None or second is None or first.geographic != second.geographic:
        return np.full(len(zone), np.nan)
    start, end = first.in_km()[zone], second.in_km()[at.clip(max=len(second.points) - 1)]
    return np.where(at < len(second.points), np.linalg.norm(start - end, axis=1), np.nan)


def one_each(cells: Cells, measure: Measure, lockers: int) -> tuple[Rows, FloatArray]:
    """Return the cells that hold a distance, one for each pair, and their values.

    An engine gives values just under 0 between points on one stretch of street. But -1 and its
    like usually mean "no route", which is the opposite.
    """
    values, cure = measure.values, "Leave it empty for a pair that is out of reach."
    is_code = np.isin(np.round(values / units.scale(measure.unit), 9), (-1, -9))
    bad = (values < -(_TINY_MINUTES if measure.timed else _TINY_KM)) | is_code
    cells.column.refuse(bad, cells.place, f"the distance {{}} is negative. {cure}")
    large = (values > LARGEST) & (values < np.inf)
    cells.column.refuse(large, cells.place, f"the distance {{}} is too large. {cure}")
    kept = np.flatnonzero(np.isfinite(values))
    pair = cells.zone[kept].astype(np.int64) * lockers + cells.locker[kept]
    order = np.argsort(pair, kind="stable")
    kept, again = kept[order], np.diff(pair[order], prepend=-1) == 0
    if (differs := again & (np.diff(values[kept], prepend=0) != 0)).any():
        first, second = (cells.place(kept[differs.argmax() - step]) for step in (1, 0))
        raise InputError(f"{second}: a duplicate of the pair at {first}, with another distance.")
    return kept[~again], values[kept[~again]].clip(min=0)


def count_missing(table: Table, pairs: Distances, zones: Records, lockers: Records) -> None:
    total, kind = len(zones.ids) * len(lockers.ids), lockers.kind
    if not len(pairs.zone):
        raise InputError(f"{table.name} gives no distance to any {kind}. Check --distance-zone.")
    zeros = np.bincount(pairs.zone[pairs.distance == 0], minlength=1)
    if zeros.sum() > len(zones.ids) + len(lockers.ids) and zeros.max() > 0.2 * len(lockers.ids):
        cure = "Leave a cell empty for a pair that is out of reach, or write 0.001 for the door."
        raise InputError(f"{table.name}: {zeros.sum():,} distances are 0, at the door. {cure}")
    if missing := total - len(pairs.zone):
        message = f"{missing:,} of {total:,} zone-{kind} pairs are missing, and so out of reach."
        for records, used in ((zones, pairs.zone), (lockers, pairs.locker)):
            if (absent := np.bincount(used, minlength=len(records.ids)) == 0).any():
                first = quoted(str(records.ids[absent.argmax()]))
                message += f" The {records.kind} {first} has no distance at all.{and_more(absent)}"
        warn(f"{table.name}: {message}")


def check_ids(table: Table, found: FloatArray, straight: FloatArray, in_km: bool) -> None:
    """Refuse distances that seem to belong to other places than their ids, or their order, say."""
    least, pairs = (0.3, 20) if table.waypoints is None else (0.5, 12)
    is_telling = len(found) >= pairs and np.ptp(found) and straight.std() > 0.2 * straight.mean()
    is_off = is_telling and np.corrcoef(pd.DataFrame([found, straight]).rank(axis=1))[0, 1] < least
    if in_km and np.median(found - 0.95 * straight) >= 0:
        is_off = is_off or np.mean((found > 0) & (found + 0.3 < 0.8 * straight)) > 0.04
    if is_off:
        cure = "Check that its ids still mean the same places, as --zone-id and --site-id name them"
        cure = cure if table.waypoints is None else "Put the files in the order of the request"
        raise InputError(
            f"{table.name}: the distances do not follow the straight lines. {cure}, or say where "
            "the zones are with --distance-zone. If it is right, add --site-coordinates none."
        )

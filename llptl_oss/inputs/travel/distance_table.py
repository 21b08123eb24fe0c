"""From a table of distances or travel times to the pairs that it gives."""

from collections.abc import Mapping
from typing import NamedTuple

import pyarrow as pa

from llptl_oss.errors import InputError
from llptl_oss.inputs import lookup
from llptl_oss.inputs.formats.table import Table
from llptl_oss.inputs.records import Records
from llptl_oss.inputs.travel import measures, pair_checks, straight_lines
from llptl_oss.inputs.travel.cells import Cells, KnownIds, long_cells, matrix_cells
from llptl_oss.inputs.travel.layout import find_layout
from llptl_oss.inputs.travel.readings import Scorer
from llptl_oss.inputs.travel.sides import Side
from llptl_oss.territory.territory import Distances, Lengths


class Travel(NamedTuple):
    """What a distance table says."""

    sites: Distances
    rivals: Distances | None
    timed: bool
    note: str


def read_distances(
    table: Table,
    records: tuple[Records, Records, Records | None],
    names: Mapping[str, str],
    unit: str | None,
    decimal: str | None,
) -> Travel:
    """Read a distance table, and settle the ids of the zones and sites by it."""
    zones, sites, rivals = records
    if not len(table):
        raise InputError(f"{table.name} has a header but no distances under it.")
    cells = _cells(table, records, names, unit)
    lines = straight_lines.between(zones, sites)
    measure = measures.read_measure(table, cells, lines, unit, decimal)
    values = pair_checks.without_tiny_negatives(cells, measure, lines)
    if table.waypoints is not None and lines is not None and lines.scale is not None:
        values = pair_checks.without_false_zeros(cells, values, lines)
    count = len(sites.ids)
    kept = pair_checks.one_each(cells, values, count + (len(rivals.ids) if rivals else 0))

    own, theirs = kept[cells.locker[kept] < count], kept[cells.locker[kept] >= count]
    to_sites = Distances(cells.zone[own], cells.locker[own], values[own])
    pair_checks.count_missing(table, to_sites, zones, sites)
    kind = measures.check_unit(table, cells, measure, lines)
    if lines is not None:
        pair_checks.question_ids(table, to_sites, lines, kind is Lengths)
    to_rivals = None
    if rivals is not None and len(theirs):
        to_rivals = Distances(cells.zone[theirs], cells.locker[theirs] - count, values[theirs])
        pair_checks.count_missing(table, to_rivals, zones, rivals)
    taken = f"taken as {'minutes' if measure.timed else 'km'}"
    said = f"in {measure.unit}" if measure.unit else taken
    note = f"{table.name}: {len(kept):,} pairs; {cells.described}, {said}."
    return Travel(kind(*to_sites), to_rivals, bool(measure.timed), note)


def _cells(
    table: Table,
    records: tuple[Records, Records, Records | None],
    names: Mapping[str, str],
    unit: str | None,
) -> Cells:
    zones, sites, rivals = records
    if table.waypoints is not None:
        from llptl_oss.inputs.travel.by_position import reply_cells

        zones.identify()
        sites.identify()
        everyone = [each for each in records if each is not None]
        return reply_cells(table, everyone, straight_lines.between(zones, sites), names, unit)
    rival_ids = None if rivals is None or rivals.key.made_up else lookup.as_text(rivals.ids)
    scorer = Scorer(Side(zones), Side(sites, rival_ids), straight_lines.between(zones, sites))
    layout = find_layout(table, scorer, names)
    zone_ids = lookup.as_text(zones.identify(layout.zone_key))
    lockers = lookup.as_text(sites.identify(layout.site_key))
    if rival_ids is not None and (lookup.Ids(lockers).find(rival_ids) < 0).all():
        lockers = pa.concat_arrays([lockers, rival_ids])
    known = KnownIds(zone_ids, lockers, len(sites.ids))
    if layout.matrix:
        return matrix_cells(table, layout, known)
    return long_cells(table, layout, known, straight_lines.between(zones, sites), names, unit)

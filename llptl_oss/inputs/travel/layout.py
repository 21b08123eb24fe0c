"""Finding the zones and the sites in a distance table: by headers, and by the ids that it holds."""

import re
from collections.abc import Sequence
from itertools import compress, product
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from llptl_oss.errors import InputError
from llptl_oss.inputs.columns import headers, ids, numerals, times
from llptl_oss.inputs.columns.wording import joined
from llptl_oss.inputs.places.records import Records
from llptl_oss.inputs.table import Column, Table, as_text, listed, mask, quoted
from llptl_oss.inputs.travel.measures import VALUES

_KEY = "(point|node|stop)?(o?id|fid|name|code|key|no|nr|index|idx)?"
_ORIGIN = f"(from|origins?|orig|o|sources?|src|start|input|in){_KEY}"
_DESTINATION = f"(to|destinations?|dest|dst|d|targets?|end|near|hub){_KEY}"
_ROLES = {  # a matrix's corner, such as zone/site, names its rows first
    "zone": f"({headers.ZONE}|customer|demand)s?({headers.SITE}|{_KEY})",
    "site": f"({headers.SITE})s?({headers.ZONE}|{_KEY})",
}


class End(NamedTuple):
    """A column that holds the ids under one `key` of the zones or sites."""

    column: Column
    key: Column
    rank: int
    exact: bool = False
    """Whether it holds nothing else."""
    whole: bool = False
    """Whether it holds them all."""


class Layout(NamedTuple):
    """In a matrix, one of the two ends is its header row."""

    zones: End
    sites: End
    matrix: tuple[Column, ...] = ()
    """The columns of a matrix that hold distances."""
    all_points: bool = False
    """Whether it runs from every point to every other, whatever their kinds."""


class Side:
    """The zones or the sites, with every column of theirs that could be the ids."""

    def __init__(self, records: Records, rivals: Sequence[pa.Array] = ()) -> None:
        self.records, self.ranks = records, records.possible_keys()
        if min(self.ranks.values(), default=9) >= headers.FIRM_ID_LISTS:
            self.ranks[ids.row_numbers(records.table)] = 9
        self.ids = {key: ids.Ids(pa.concat_arrays([key.text, *rivals])) for key in self.ranks}

    def ends(self, columns: Sequence[Column], named: Column | None = None) -> list[End]:
        """Match each column to the first key that has most of its ids, or whose ids it has."""
        other = _ROLES["site" if self.records.kind == "zone" else "zone"]
        free = [column for column in columns if not re.fullmatch(other, joined(column.header))]
        found = [*filter(None, map(self._end, [named] if named else free))]
        return found or [End(named, next(iter(self.ids)), 0)] if named else found

    def _end(self, column: Column) -> End | None:
        labels = pc.unique(column.text)
        for key, known in self.ids.items():
            found, count = known.find(labels), len(key.cells)
            alike = (found >= 0) | mask(known.by_value(labels).is_valid())  # to report lost zeros
            present = len(np.unique(found[(found >= 0) & (found < count)]))
            if alike.mean() > 0.5 or present >= 0.9 * count:
                return End(column, key, self.ranks[key], bool((found >= 0).all()), present == count)
        return None


def find_layout(table: Table, zone: Side, site: Side) -> Layout:
    """Return the one reading of a long table or a matrix."""
    if not (found := _matrix(table, zone, site) or _long(table, zone, site)):
        table.require_saved(table.columns)
        like = [quoted(next(iter(side.ids)).cell(0)) for side in (zone, site)]
        raise InputError(
            f"{table.name}: cannot find zones like {like[0]} and sites like {like[1]}, in columns "
            f"or around a matrix. It has {listed(table.columns)}. --distance-zone and "
            "--distance-site name its columns, and --zone-id and --site-id say which ids to use."
        )
    found = [each for each in found if each.zones.exact and each.sites.exact] or found
    found = [each for each in found if each.zones.whole and each.sites.whole] or found
    first = min(found, key=lambda each: (each.zones.rank, each.sites.rank))
    found = [e for e in found if (e.zones.key, e.sites.key) == (first.zones.key, first.sites.key)]
    is_two_way = len(found) == 2 and found[0].zones.column is found[1].sites.column
    for each in found if is_two_way and _names_one_place(first, zone.records, site.records) else ():
        start, end = (joined(end.column.header) for end in (each.zones, each.sites))
        is_down = each.matrix and each.zones.column in table.columns
        if is_down or re.fullmatch(_ORIGIN, start) or re.fullmatch(_DESTINATION, end):
            return each._replace(all_points=True)  # customers go from their zone to the locker
    if is_two_way and first.matrix:
        cure = "Say where the zones are with --distance-zone rows or --distance-zone columns."
        raise InputError(f"{table.name} could be either way round, as ids are shared. {cure}")
    for kind, ends in (("zone", [e.zones for e in found]), ("site", [e.sites for e in found])):
        headers.only(table, [*{end.column: 0 for end in ends}], f"{kind} ids", f"--distance-{kind}")
    return first


def _matrix(table: Table, zone: Side, site: Side) -> list[Layout]:
    """A matrix has ids as headers, beside a column in which few ids come twice."""
    names, top = zone.records.names, as_text([column.header for column in table.columns])
    is_id = np.any([own.find(top) >= 0 for own in (zone.ids | site.ids).values()], axis=0)
    beside = dict.fromkeys(filter(_is_label, compress(table.columns, ~is_id)), 0)
    if not (is_id[0] and beside):  # the corner may hold anything, unless the labels are elsewhere
        beside = {table.columns[0]: 0} | beside
    body = tuple(column for column in table.columns if column not in beside)
    if not body or names.keys() & {"distance_column", "distance_site"}:
        return []
    labels = [column for column in beside if ids.distinct(column, 0.6)]
    down = [column for column in labels if not _by_chance(column)] or labels
    across, way = [Column("", as_text([c.header for c in body]))], names.get("distance_zone", "")
    ways = {"rows": (down, across), "columns": (across, down)}
    return [
        Layout(*ends, body)
        for name, (zones, sites) in ways.items()
        for ends in product(zone.ends(zones), site.ends(sites))
        if way.lower() in ("", name)
    ]


def _long(table: Table, zone: Side, site: Side) -> list[Layout]:
    names, width = zone.records.names, len(table.columns)
    zones, sites, value = (
        headers.named(table, names[field], headers.flag_of(field)) if field in names else None
        for field in ("distance_zone", "distance_site", "distance_column")
    )
    values = [value] if value else VALUES.best(table.columns)
    free = [c for c in table.columns[:60] if c not in values and (width == 3 or not _by_chance(c))]
    ends = product(zone.ends(free, zones), site.ends(free, sites))
    return [Layout(start, end) for start, end in ends if start.column is not end.column]


def _by_chance(column: Column) -> bool:
    """Small numbers may be a count or a rank, unless their header is that of one end of a trip."""
    small = rf"(0|[1-9]\d{{0,{len(str(len(column.cells))) + 1}}})(\.0+)?"
    usual = re.fullmatch("|".join([_ORIGIN, _DESTINATION, *_ROLES.values()]), joined(column.header))
    return not usual and bool(column.sample().holds(small).all())


def _names_one_place(layout: Layout, zones: Records, sites: Records) -> bool:
    """Zones and sites may each be numbered from 1, and then one id names two places."""
    zone, key = ids.Ids(layout.zones.key.text).find(layout.sites.key.text), layout.sites.key
    if zones.places and sites.places:
        return np.allclose(zones.places.points[zone[zone >= 0]], sites.places.points[zone >= 0])
    return (zone < 0).all().item() or not _by_chance(Column("", key.cells))


def _is_label(column: Column) -> bool:
    """Say whether a matrix's column describes its rows, as a name, a geometry or a demand does."""
    if headers.is_known(column.header) or headers.FIELDS["zone_id"].rank(column.header) is not None:
        return True
    return not numerals.holds_numbers(column) and not times.holds_durations(column)

"""Finding the zones and the sites in a distance table, by the ids that it holds."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from itertools import permutations
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from llptl_oss.errors import InputError
from llptl_oss.inputs import keys
from llptl_oss.inputs.formats import headers
from llptl_oss.inputs.formats.table import Column, Table, listed, quoted, typed, warn
from llptl_oss.inputs.numerals import numeric_share
from llptl_oss.inputs.travel import clocks, sides, value_columns
from llptl_oss.inputs.travel.readings import Probe, Reading, Scorer, ranks_values
from llptl_oss.inputs.travel.straight_lines import sample

_MOST_COLUMNS = 60


class Layout(NamedTuple):
    """The columns of zone ids and site ids. In a matrix, one of them is its header row."""

    zones: Column
    sites: Column
    zone_key: keys.Key
    site_key: keys.Key
    all_points: bool
    """Whether it runs from every point to every other, whatever their kinds."""
    matrix: tuple[Column, ...] = ()
    """The columns of a matrix that hold distances."""


def find_layout(table: Table, scorer: Scorer, names: Mapping[str, str]) -> Layout:
    """Return where a long table or a matrix, either way round, has its zones and its sites."""
    layout = _matrix(table, scorer, names) or _long(table, scorer, names)
    if layout is None:
        table.require_saved(table.columns)
        raise InputError(
            f"{table.name}: cannot find the ids of both zones and sites, in two columns or as the "
            f"row and column labels of a matrix. Its columns are {listed(table.columns)}; "
            f"{scorer.zone.example()} and {scorer.site.example()}. --zone-id and --site-id say "
            "which ids to use."
        )
    return layout


def _matrix(table: Table, scorer: Scorer, names: Mapping[str, str]) -> Layout | None:
    if len(table.columns) < 2 or names.keys() & {"distance_column", "distance_site"}:
        return None
    written = pa.array([column.header for column in table.columns], pa.large_string())
    is_id = scorer.zone.knows(written) | scorer.site.knows(written)
    if not is_id.any() and not any(c.header[:1].isdigit() for c in table.columns):
        return None
    beside = [
        c for c, known in zip(table.columns, is_id, strict=True) if not known and _is_label(c)
    ]
    # The corner may hold anything, unless the labels are plainly elsewhere.
    if not (is_id[0] and beside) and table.columns[0] not in beside:
        beside.insert(0, table.columns[0])
    apart = set(beside)
    body = tuple(column for column in table.columns if column not in apart)
    top = Column("header", pa.array([column.header for column in body], pa.large_string()))
    labels = [c for c in beside[:_MOST_COLUMNS] if len(pc.unique(c.text)) > len(table) / 2]
    pairs = [pair for label in labels for pair in ((label, top), (top, label))] * bool(body)
    readings = [reading for pair in pairs for reading in scorer.readings(*pair, 0.5, 0.9)]
    if not readings:
        return None
    flawless = any(map(_matches_exactly, readings))
    if not flawless and len(body) <= 2 and _long_readings(table, scorer, {}, 1.0, 2.0):
        return None  # a long table with no header, whose first row looked like one
    if (way := names.get("distance_zone")) is not None:
        if way.lower() not in ("rows", "columns"):
            raise InputError(f"{table.name} is a matrix: --distance-zone must be rows or columns.")
        down = way.lower() == "rows"
        readings = [reading for reading in readings if (reading.sites is top) == down]
        zones, sites = (labels[0], top) if down else (top, labels[0])
        readings = readings or scorer.readings(zones, sites, 0, 0)[:1]

    @cache
    def probe(reading: Reading) -> Probe:
        rows, across = sample(len(table), 200), sample(len(body), 50)
        label = reading.zones if reading.sites is top else reading.sites
        ends = label.text.take(np.tile(rows, len(across))), top.text.take(across.repeat(len(rows)))
        values = [value_columns.rough_values(body[at].take(rows)) for at in across]
        zones, sites = ends if reading.sites is top else ends[::-1]
        return Probe(zones, sites, [np.concatenate(values)])

    # Where every point is both a zone and a site, nothing says that the rows are the origins.
    best = _settle(table, scorer, readings, probe, lambda r: r.sites is top and not flawless)
    if len({reading.zones is top for reading in best}) > 1:
        raise InputError(
            f"{table.name}: zones and sites have the same ids, so the matrix could be either way "
            "round. Say where the zones are with --distance-zone rows or --distance-zone columns."
        )
    down_side = [reading.zones if reading.sites is top else reading.sites for reading in best]
    if not headers.all_equal(tied := list(dict.fromkeys(down_side))) and any(
        map(sides.counts_up, tied)
    ):
        raise InputError(f"{table.place(None, *tied)}: each could label the rows. Keep only one.")
    return _layout(scorer, best, body)


def _long(table: Table, scorer: Scorer, names: Mapping[str, str]) -> Layout | None:
    named = len(names.keys() & {"distance_zone", "distance_site"})
    readings = _long_readings(table, scorer, names, 0.0 if named == 2 else 0.3, 0.5)
    if not readings:  # the headers alone will do, and the unknown ids are then reported by row
        readings = [
            reading
            for reading in _long_readings(table, scorer, names, 0.0, 0.0)
            if scorer.zone.says(reading.zones.header) and scorer.site.says(reading.sites.header)
        ]
    if not readings:
        return None
    some = table.take(sample(len(table)))
    cells = dict(zip(table.columns, some.columns, strict=True))
    uncounted = [cells[c] for c in table.columns[:_MOST_COLUMNS] if not sides.numbers_rows(c)]
    measures = value_columns.ranked(uncounted)[:5]
    if "distance_column" in names:
        measures = [cells[column] for column in _values(table, names)]
    values = {column: value_columns.rough_values(column) for column in measures}

    def probe(reading: Reading) -> Probe:
        ends = cells[reading.zones], cells[reading.sites]
        return Probe(ends[0].text, ends[1].text, [v for c, v in values.items() if c not in ends])

    def outward(reading: Reading) -> bool:
        start, end = (sides.joined(column.header) for column in reading[:2])
        return bool(sides.ORIGIN.fullmatch(start) or sides.DESTINATION.fullmatch(end))

    best = _settle(table, scorer, readings, probe, outward)
    for place, kind in enumerate(("zone", "site")):
        tied = list(dict.fromkeys(reading[:2][place] for reading in best))
        if not headers.all_equal(tied):
            raise InputError(
                f"{table.place(None, *tied)}: each could hold the {kind} ids. "
                f"Name the right one with --distance-{kind}."
            )
    if scorer.agreement(best[0], probe(best[0])).correlation < 0.8:
        _question_small_numbers(table, scorer, best[0], probe(best[0]), names)
    return _layout(scorer, best)


def _long_readings(
    table: Table, scorer: Scorer, names: Mapping[str, str], least: float, cover: float
) -> list[Reading]:
    if len(table.columns) < 3:
        return []
    values = _values(table, names)
    free = [c for c in table.columns[:_MOST_COLUMNS] if c not in values and not sides.is_rank(c)]
    ends = [
        free if field not in names else [headers.named_column(table, names[field], flag)]
        for field, flag in (
            ("distance_zone", "--distance-zone"),
            ("distance_site", "--distance-site"),
        )
    ]
    columns = dict.fromkeys(column for end in ends for column in end if column is not None)
    return [
        reading
        for zones, sites in permutations(columns, 2)
        if zones in ends[0] and sites in ends[1]
        for reading in scorer.readings(zones, sites, least, cover, long=True)
    ]


def _values(table: Table, names: Mapping[str, str]) -> list[Column]:
    """Return the columns that hold distances for sure, and so no ids."""
    if (name := names.get("distance_column")) is not None:
        return list(filter(None, [headers.named_column(table, name, "--distance-column")]))
    return [
        column
        for column in table.columns[:_MOST_COLUMNS]
        if headers.tier("distance_column", column.header) == 0 or column.unit
    ]


def _settle(
    table: Table,
    scorer: Scorer,
    readings: Sequence[Reading],
    probe: Callable[[Reading], Probe],
    outward: Callable[[Reading], bool],
) -> list[Reading]:
    """Return the likeliest readings. `outward` says whether one has zones as the trips' origins."""
    best, overruled = scorer.likeliest(readings, probe)
    first = best[0]
    if overruled is not None:
        warn(
            f"{table.name} is read with {_described(first)}. Its headers suggest "
            f"{_described(overruled)}, but those distances do not follow the coordinates."
        )
    back = [
        reading
        for reading in readings
        if reading[:2] == first[1::-1]
        and (reading.zone_fit.key, reading.site_fit.key) == (first.zone_fit.key, first.site_fit.key)
    ]
    told = scorer.zone.says(first.zones.header) or scorer.site.says(first.sites.header)
    if (
        told
        or not back
        or _matches_exactly(first) > _matches_exactly(back[0])
        or not scorer.over_all_points(first)
    ):
        return best
    # A table over all points holds each trip both ways, or one way only. Customers go outward.
    there, again = (scorer.known_pairs(reading, probe(reading)) for reading in (first, back[0]))
    if max(there, again) > 2 * min(there, again):
        return [first if there > again else back[0]]
    ways = [first, back[0]]
    return [way for way in ways if outward(way)] or ways


def _matches_exactly(reading: Reading) -> bool:
    return all(fit.share == 1 and fit.exact for fit in reading[2:])


def _layout(scorer: Scorer, best: Sequence[Reading], body: tuple[Column, ...] = ()) -> Layout:
    first = best[0]
    same = [reading for reading in best if reading[:2] == first[:2]]
    zone_key, site_key = (
        keys.best_key(side.records.table, side.records.id_field, list(dict.fromkeys(found)))
        for side, found in (
            (scorer.zone, [reading.zone_fit.key for reading in same]),
            (scorer.site, [reading.site_fit.key for reading in same]),
        )
    )
    return Layout(first.zones, first.sites, zone_key, site_key, scorer.over_all_points(first), body)


def _question_small_numbers(
    table: Table, scorer: Scorer, reading: Reading, probe: Probe, names: Mapping[str, str]
) -> None:
    """Speak up if a count or a rank may stand in for an end of the trip."""
    rest = [column for column in table.columns[:_MOST_COLUMNS] if column not in reading]
    ends = [column for column in rest if len(rest) > 1 and sides.header_grade(column) == 2]
    for column, side in ((reading.zones, scorer.zone), (reading.sites, scorer.site)):
        kind = side.records.kind
        if f"distance_{kind}" in names or not scorer.by_chance(column, side):
            continue
        if ends or ranks_values(probe, by_zone=kind == "site"):
            cause = f"not {listed(ends)}, but its numbers may match by chance"
            warn(
                f"{table.place(None, column)} is used for the {kind} ids, "
                f"{cause if ends else 'but looks like a rank by distance'}. Confirm it with "
                f"--distance-{kind} {typed(column.header)}."
            )


def _described(reading: Reading) -> str:
    def end(kind: str, column: Column, key: keys.Key) -> str:
        by = "row number" if key.made_up else quoted(key.column.header)
        return f"{kind}s in {quoted(column.header)} by their {by}"

    zones = end("zone", reading.zones, reading.zone_fit.key)
    return f"{zones} and {end('site', reading.sites, reading.site_fit.key)}"


def _is_label(column: Column) -> bool:
    """Say whether a matrix's column describes its rows, as a name, a geometry or a demand does."""
    header = column.header
    if headers.is_known(header) or headers.tier("zone_id", header) is not None:
        return True
    return numeric_share(column) < 0.5 and not clocks.holds_clocks(column)

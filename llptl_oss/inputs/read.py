"""From files or frames to a territory."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from itertools import compress
from typing import TypedDict, Unpack

from llptl_oss import checks
from llptl_oss.errors import InputError
from llptl_oss.inputs import geography, lookup, weights
from llptl_oss.inputs.axes import parse_axes
from llptl_oss.inputs.demand import no_data_marks
from llptl_oss.inputs.dominance_table import with_dominance
from llptl_oss.inputs.formats import headers
from llptl_oss.inputs.formats.sources import Source, read_table
from llptl_oss.inputs.formats.table import listed, warn
from llptl_oss.inputs.limit_table import with_limits
from llptl_oss.inputs.numerals import decimal_mark
from llptl_oss.inputs.places import Places
from llptl_oss.inputs.records import Options, Records, locate
from llptl_oss.inputs.segment_table import Segments, read_segments
from llptl_oss.inputs.sizes.site_sizes import with_sizes
from llptl_oss.inputs.sizes.size_table import read_sizes
from llptl_oss.inputs.travel.distance_table import Travel, read_distances
from llptl_oss.inputs.within import Within, kept_within, read_region
from llptl_oss.inputs.zone_data import joined
from llptl_oss.inputs.zone_segments import travel_modes, with_segments
from llptl_oss.territory import units
from llptl_oss.territory.cropping import cropped
from llptl_oss.territory.segments import TRAVEL_MODES
from llptl_oss.territory.territory import Territory


class ColumnNames(TypedDict, total=False):
    """Headers that are not found by themselves. "none" leaves a column out."""

    zone_id: str | None
    demand: str | float | None
    zone_margin: str | None
    zone_outside: str | None
    zone_segment: str | None
    zone_coordinates: str | None
    zone_data_id: str | None
    site_id: str | None
    site_name: str | None
    site_cost: str | None
    site_weight: str | None
    site_status: str | None
    site_capacity: str | None
    site_coordinates: str | None
    rival_id: str | None
    rival_weight: str | None
    rival_status: str | None
    rival_coordinates: str | None
    distance_column: str | None
    distance_zone: str | None
    distance_site: str | None


def read_territory(
    zones: Source,
    sites: Source,
    *,
    zone_data: Source | None = None,
    within: Within | None = None,
    distances: Source | None = None,
    streets: str | os.PathLike[str] | None = None,
    travel: str | None = None,
    rivals: Source | None = None,
    dominance: Source | None = None,
    segments: Segments | None = None,
    limits: Source | None = None,
    sizes: Source | None = None,
    dwell_days: float | None = None,
    period_days: float | None = None,
    time_full: float | None = None,
    distance_unit: str | None = None,
    crs: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    no_data: str | float | Iterable[str | float] | None = None,
    progress: Callable[[str], None] | None = None,
    **columns: Unpack[ColumnNames],
) -> Territory:
    """Read zones and sites, each from a file or from a pandas or GeoPandas frame.

    Each keyword is the command line's flag of the same name; docs/input-files.md has them all.

    Args:
        zone_data: More columns for the zones, joined by id.
        within: West, south, east and north, or a layer of polygons. Only the zones and sites there
            are kept; rivals outside still count.
        distances: A long table or a matrix, used in place of straight lines.
        streets: A map to measure distances along, such as an extract; see docs/streets.md.
        travel: On those streets: "walk", which is the default, "bike" or "drive".
        rivals: Other companies' lockers, which add to the outside option.
        dominance: Pairs of sites, as the columns winner, loser and, if wanted, zone.
        segments: Kinds of customer, as a table or a list of `Segment`; see docs/segments.md.
        limits: The columns column, value, min and max; see docs/rules.md.
        sizes: The columns size, capacity or compartments, cost and, if wanted, site.
        dwell_days, period_days, time_full: To convert compartments, and the periods that `sizes`
            states; see docs/capacity.md.
        distance_unit: Of `distances`, or else of x and y: km, m, mi, ft, min, s or h.
        crs: The coordinate system of x and y, and of layers that name none.
        decimal: "point" or "comma", where 1,234 could be either number.
        encoding: The code page of text files that are not Unicode.
        no_data: Demand cells that mean "none", as in `"-1,X"` or `[-1, "X"]`.
        progress: Called with the stage in words while the streets are read.
        columns: Headers, as in `demand="POP2000"` or `site_coordinates="x=E,y=N"`.
            `demand=1` gives each row that much, unless a column has that name.

    Raises:
        InputError: Naming the file, row, column and cause. Input that is usable but doubtful
            gives an `InputWarning`.
    """
    names = _checked_names(columns, {"rival": rivals, "distance": distances})
    if "zone_data_id" in names and zone_data is None:
        raise InputError("--zone-data-id needs --zone-data FILE.")
    _check_streets(streets, travel, distances)
    unit = None if distance_unit is None else units.symbol(distance_unit)
    marks = no_data_marks(no_data)
    options = Options(
        names, decimal_mark(decimal), crs, marks, distances is None, sizes is not None
    )
    named = [name for field, name in names.items() if not field.endswith("coordinates")]
    for field in names.keys() & {"zone_coordinates", "site_coordinates", "rival_coordinates"}:
        named += parse_axes(names[field], headers.flag_of(field)).values()
    kinds = read_segments(segments, options.decimal, encoding)
    modes = travel_modes(kinds, travel, streets is not None)
    named += [segment.share for segment in kinds.segments if isinstance(segment.share, str)]

    region = None if within is None else read_region(within, crs, encoding)
    tables, notes = [read_table(zones, "zones", named, encoding, within=region, crs=crs)], []
    if zone_data is not None:
        tables.append(read_table(zone_data, "zone-data", named, encoding))
        tables[0], note = joined(tables[0], tables[1], names)
        notes.append(note)
    zone = Records(tables[0], "zone", options)
    site = Records(read_table(sites, "sites", named, encoding), "site", options)
    tables.append(site.table)
    rival, trips = None, None
    if rivals is not None:
        tables.append(read_table(rivals, "rivals", named, encoding))
        if len(tables[-1]):
            rival = Records(tables[-1], "rival", options)
        else:
            warn(f"{tables[-1].name} lists no rivals.")
    everyone = [records for records in (zone, site, rival) if records is not None]
    locate(everyone)
    if rival:
        rival.identify()
    weights.check(site, rival, names)
    if distances is None:
        zone.identify()
        site.identify()
    else:
        tables.append(read_table(distances, "distances", named, encoding))
        trips = read_distances(tables[-1], (zone, site, rival), names, unit, options.decimal)

    places, unit = _one_map(everyone, trips, unit, is_cut=region is not None)
    points, own = {kind: each.points for kind, each in places.items()}, site.places
    territory = Territory(
        zone_ids=zone.ids,
        demand=zone.amounts["demand"],
        zone_points=points.get("zone"),
        zone_margin=zone.amounts.get("zone_margin"),
        zone_outside=zone.amounts.get("zone_outside"),
        site_ids=site.ids,
        site_table=replace(site.table, points=None, crs=None, shapes=None),
        site_points=points.get("site"),
        site_names=site.site_names(),
        site_cost=site.amounts.get("site_cost"),
        site_weight=site.amounts.get("site_weight"),
        required=tuple(compress(site.ids, site.statuses.required)),
        forbidden=tuple(compress(site.ids, site.statuses.forbidden)),
        today=tuple(compress(site.ids, site.statuses.today)) or None,
        site_columns={
            column.header: lookup.id_text(column.text).to_pylist() for column in site.table.columns
        },
        unmapped_sites=None if places or not own else (own.points, own.geographic),
        rival_ids=rival.ids if rival else (),
        rival_points=points.get("rival"),
        rival_weight=rival.amounts.get("rival_weight") if rival else None,
        geographic=any(each.geographic for each in places.values()),
        unit=unit,
        site_distances=trips.sites if trips else None,
        rival_distances=trips.rivals if trips else None,
        notes=(*(records.note() for records in everyone), *notes, *([trips.note] if trips else [])),
        files=tuple(table.path.absolute() for table in tables if table.path),
    )
    territory = with_segments(territory, kinds, zone, names.get("zone_segment"))
    if dominance is not None:
        territory = with_dominance(territory, dominance, encoding)
    if limits is not None:
        territory = with_limits(territory, site.table, limits, options.decimal, encoding)
    menu = None if sizes is None else read_sizes(sizes, site.ids, options.decimal, encoding)
    territory = with_sizes(territory, site.room(), menu, dwell_days, period_days, time_full)
    if rival and rival.is_open is not None:
        territory = cropped(territory, rivals=rival.is_open)
    if region is not None:
        territory = kept_within(territory, region, zone, site)
    if streets is None:
        return territory
    from llptl_oss.inputs.osm.extract import with_streets

    return with_streets(territory, streets, modes, progress)


def _check_streets(streets: object, travel: str | None, distances: object) -> None:
    if streets is not None and distances is not None:
        raise InputError("Give --streets or --distances, not both.")
    if travel is not None:
        checks.one_of("travel", travel, TRAVEL_MODES)
        if streets is None:
            raise InputError("--travel needs --streets FILE.")


def _checked_names(columns: Mapping[str, object], optional: Mapping[str, object]) -> dict[str, str]:
    if unknown := columns.keys() - ColumnNames.__annotations__.keys():
        raise TypeError(f"read_territory() got an unexpected keyword argument {min(unknown)!r}")
    names = {field: str(name) for field, name in columns.items() if name is not None}
    for field in names:
        kind = field.partition("_")[0]
        if kind in optional and optional[kind] is None:
            raise InputError(f"{headers.flag_of(field)} needs --{kind}s FILE.")
    return names


def _one_map(
    everyone: list[Records], travel: Travel | None, unit: str | None, *, is_cut: bool
) -> tuple[dict[str, Places], str | None]:
    """Return the points that can share a map, by kind, and the unit of a plane."""
    measured = everyone if travel is None else []  # those whose distances come from their points
    if travel is not None and len(everyone) == 3 and travel.rivals is None:
        measured = everyone
        name = everyone[2].table.name
        cure = "Add the rivals to it, under ids that no site has."
        if travel.timed or not all(records.places for records in everyone):
            raise InputError(f"The distance table has none of the rivals in {name}. {cure}")
        warn(
            f"The distance table has none of the rivals in {name}, so they are measured in "
            f"straight lines, which favours them. {cure}"
        )
    for records in measured:
        if records.places is None:
            raise InputError(
                f"{records.table.name} has no coordinates: no latitude and longitude, and no x and "
                f"y. It has {listed(records.table.columns)}. Name them with {records.axes_flag} "
                "lat=COLUMN,lon=COLUMN or x=COLUMN,y=COLUMN, a grid's ids with cell=COLUMN, or "
                "give --distances FILE."
            )
    # Beside a table, points under unusual headers are only evidence. A study's saved cases are
    # found by the territory, so it must not gain points that nobody named.
    places = {
        records.kind: records.places
        for records in everyone
        if records.places and (measured or not records.places.axes.loose)
    }
    layers = list(places.values())
    if not places.keys() >= {"zone", "site"}:
        return {}, None
    if not geography.same_system(layers):
        if measured:
            raise InputError(geography.mismatch(layers))
        warn(f"There will be no map. {geography.mismatch(layers)}")
        return {}, None
    if layers[0].geographic:
        geography.check_globe(layers, strays=not is_cut)
        if travel is None and unit in units.MINUTES:
            raise InputError(f"--distance-unit {unit} needs travel times: give --distances FILE.")
        if travel is None and unit not in (None, "km"):
            warn(f"--distance-unit {unit} is not used: distances on the globe are in km.")
        return places, None
    if travel is None:
        unit = geography.plane_unit(layers, unit)
    else:  # the flag is the table's, and serves x and y only where they must be measured too
        unit = geography.plane_unit(layers, None) or (unit if measured else None)
    if measured and unit is None:
        geography.check_plane(layers)
    return places, unit

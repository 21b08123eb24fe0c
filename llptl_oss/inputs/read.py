"""From files or frames to a territory."""

import os
from collections.abc import Callable, Iterable, Mapping
from itertools import product

from llptl_oss import checks
from llptl_oss.errors import InputError
from llptl_oss.inputs.columns import axes, headers, numerals
from llptl_oss.inputs.places import assembly, demand, records, statuses
from llptl_oss.inputs.places.within import Within, read_region
from llptl_oss.inputs.places.zone_data import joined
from llptl_oss.inputs.rules import with_dominance, with_limits
from llptl_oss.inputs.segments import segment_table, zone_segments
from llptl_oss.inputs.sizes import site_sizes, size_table
from llptl_oss.inputs.sizes.parcel_log import with_parcel_log
from llptl_oss.inputs.sources.opening import Source, read_table
from llptl_oss.inputs.travel.distance_table import read_distances
from llptl_oss.territory import units
from llptl_oss.territory.building.rivals import with_straight_rivals
from llptl_oss.territory.segments import TRAVEL_MODES
from llptl_oss.territory.territory import Territory
from llptl_oss.territory.turnover.options import TurnoverOptions

_AXES = {"zone_coordinates", "site_coordinates", "rival_coordinates"}
COLUMNS = {*headers.FIELDS, *_AXES, "zone_segment", "zone_data_id", "site_capacity", "rival_status"}
COLUMNS |= {"distance_column", "distance_zone", "distance_site", *records.ONE_OFF}
COLUMNS |= {"parcel_delivered", "parcel_collected", "parcel_locker"}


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
    segments: segment_table.Segments | None = None,
    limits: Source | None = None,
    sizes: Source | None = None,
    dwell_days: float | None = None,
    period_days: float | None = None,
    time_full: float | None = None,
    delivery_days: int | None = None,
    daily_spread: float | None = None,
    parcel_log: Source | None = None,
    size_for: str | None = None,
    distance_unit: str | None = None,
    crs: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    no_data: str | float | Iterable[str | float] | None = None,
    status_words: str | Mapping[object, str] | None = None,
    rivals_as_listed: bool = False,
    rival_detour: float | None = None,
    progress: Callable[[str], None] | None = None,
    **columns: str | float | None,
) -> Territory:
    """Read zones and sites, each from a file or from a pandas or GeoPandas frame.

    Each keyword is the command line's flag of the same name; docs/input-files.md has them all.

    Args:
        within: West, south, east and north, or a layer of polygons.
        segments: A table, or a list of `Segment`.
        no_data: Demand cells that mean "none", as in `"-1,X"` or `[-1, "X"]`.
        status_words: What other statuses stand for, as "Live=current" or `{"Live": "current"}`.
        progress: Called with the stage in words while the streets are read.
        columns: Headers, as in `demand="POP2000"` or `site_coordinates="x=E,y=N"`. "none"
            leaves a column out. `demand=1` gives each row that much, unless a column is so named.

    Raises:
        InputError: Naming the file, row, column and cause. An `InputWarning` tells of rows
            that were left out.
    """
    if unknown := columns.keys() - COLUMNS:
        raise TypeError(f"read_territory() got an unexpected keyword argument {min(unknown)!r}")
    names = {field: str(name) for field, name in columns.items() if name is not None}
    files = {
        "zone-data": zone_data,
        "rivals": rivals,
        "distances": distances,
        "parcel-log": parcel_log,
    }
    for field, (role, source) in product(names, files.items()):
        prefix = role.removesuffix("s").removesuffix("-log")
        if source is None and headers.flag_of(field).startswith(f"--{prefix}-"):
            raise InputError(f"{headers.flag_of(field)} needs --{role} FILE.")
    if streets is not None and distances is not None:
        raise InputError("Give --streets or --distances, not both.")
    if rival_detour is not None and (distances is None or rivals is None):
        raise InputError("--rival-detour needs --rivals FILE and --distances FILE.")
    if travel is not None and checks.one_of("travel", travel, TRAVEL_MODES) and streets is None:
        raise InputError("--travel needs --streets FILE.")
    unit = None if distance_unit is None else units.symbol(distance_unit)
    if unit in units.MINUTES and distances is None:
        raise InputError(f"--distance-unit {unit} needs travel times: give --distances FILE.")
    mark, words = numerals.decimal_mark(decimal), statuses.own_words(status_words)
    marks = demand.no_data_marks(no_data)
    needs_points, has_sizes = distances is None, sizes is not None
    options = records.Options(names, mark, crs, marks, words, unit, needs_points, has_sizes)
    kinds = segment_table.read_segments(segments, mark, encoding)
    modes = zone_segments.travel_modes(kinds, travel, streets is not None)
    named = [*names.values(), *(s.share for s in kinds.segments if isinstance(s.share, str))]
    for field in names.keys() & _AXES:
        named += axes.parse_axes(names[field], headers.flag_of(field)).values()

    region = None if within is None else read_region(within, crs, encoding)
    tables = {"zones": read_table(zones, "zones", named, encoding, within=region, crs=crs)}
    tables["sites"], notes = read_table(sites, "sites", named, encoding), list[str]()
    tables |= {r: read_table(f, r, named, encoding) for r, f in files.items() if f is not None}
    if zone_data is not None:
        tables["zones"], *notes = joined(tables["zones"], tables["zone-data"], names)
    places = assembly.read_records(tables, options, rivals_as_listed)
    zone, site, trips = places["zone"], places["site"], None
    if distances is not None:
        trips = read_distances(tables["distances"], places, rival_detour)
    territory = assembly.territory_of(places, trips, is_cut=region is not None)
    if rival_detour not in (None, 1) and territory.rival_ids and not territory.rival_distances:
        territory = with_straight_rivals(territory, checks.bounded("--rival-detour", rival_detour))
    territory = territory.noting(notes, *(table.path for table in tables.values()))
    territory = zone_segments.with_segments(territory, kinds, zone, names.get("zone_segment"))
    if dominance is not None:
        territory = with_dominance(territory, dominance, encoding)
    if limits is not None:
        territory = with_limits(territory, site.table, limits, mark, encoding)
    menu = size_table.read_sizes(sizes, site.ids, mark, encoding)
    days = dwell_days, period_days, time_full, delivery_days, daily_spread, size_for
    territory, log = with_parcel_log(territory, tables.get("parcel-log"), names)
    territory = site_sizes.with_sizes(territory, (zone, site), menu, TurnoverOptions(*days, log))
    territory = assembly.in_play(territory, places, region)
    if streets is None:
        return territory
    from llptl_oss.inputs.maps.extract import with_streets

    return with_streets(territory, streets, modes, progress)

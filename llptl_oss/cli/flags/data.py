"""The flags that say what to read."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from llptl_oss.cli.flags.panels import COLUMNS, DATA, ROOM, flag
from llptl_oss.errors import InputError

if TYPE_CHECKING:
    from llptl_oss.territory.assumptions import Assumptions
    from llptl_oss.territory.territory import Territory

ONE_OFF = {"opening_cost": "site_opening_cost", "closing_cost": "site_closing_cost"}
REPLACED = {"cost": "site_cost", "margin": "zone_margin", **ONE_OFF}
"""The flags that give one number for all, and the columns that they replace."""
_DAYS = ("dwell_days", "period_days", "time_full", "delivery_days", "daily_spread", "size_for")
TURNOVER = (*_DAYS, "parcel_log", "parcel_delivered", "parcel_collected", "parcel_locker")
"""The flags that convert compartments."""

OnStage = Callable[[str], None] | None
Threads = Annotated[
    int | None, flag(DATA, "COUNT", "Threads for routing along streets. By default all cores.")
]


def _column(text: str) -> Any:
    return flag(COLUMNS, "COLUMN", text)


@dataclass(frozen=True)
class Columns:
    zone_id: Annotated[str | None, _column("Id of each zone.")] = None
    demand: Annotated[
        str | None, _column("Demand of each zone; or a number for each row, such as 1.")
    ] = None
    zone_margin: Annotated[str | None, _column("Margin of each zone.")] = None
    zone_outside: Annotated[str | None, _column("Each zone's factor on xi.")] = None
    zone_segment: Annotated[
        str | None, _column("The kind of customer that each zone wholly belongs to. Used if named.")
    ] = None
    zone_coordinates: Annotated[
        str | None, flag(COLUMNS, "AXES", "As lat=COLUMN,lon=COLUMN; x= and y=; or a grid's cell=.")
    ] = None
    zone_data_id: Annotated[str | None, _column("The zones' ids in --zone-data.")] = None
    site_id: Annotated[str | None, _column("Id of each site.")] = None
    site_name: Annotated[str | None, _column("Name of each site, for reports.")] = None
    site_cost: Annotated[str | None, _column("Cost of each site.")] = None
    site_opening_cost: Annotated[str | None, _column("Paid once to open it. Used if named.")] = None
    site_closing_cost: Annotated[str | None, _column("Paid once to close it. Used if named.")] = (
        None
    )
    site_weight: Annotated[str | None, _column("Size or quality of each site.")] = None
    site_status: Annotated[
        str | None, _column("Candidate, current, existing, required, forbidden or rival.")
    ] = None
    site_capacity: Annotated[
        str | None, _column("Parcels that each site can take, or its compartments. Used if named.")
    ] = None
    site_coordinates: Annotated[str | None, flag(COLUMNS, "AXES", "As for zones.")] = None
    rival_id: Annotated[str | None, _column("Id of each rival locker.")] = None
    rival_weight: Annotated[str | None, _column("Size or quality of each rival.")] = None
    rival_status: Annotated[str | None, _column("Whether each rival is open or closed.")] = None
    rival_coordinates: Annotated[str | None, flag(COLUMNS, "AXES", "As for zones.")] = None
    distance_column: Annotated[str | None, _column("Distances, in a long table.")] = None
    distance_zone: Annotated[
        str | None, _column("Zone ids in the distance table. In a matrix: rows or columns.")
    ] = None
    distance_site: Annotated[str | None, _column("Site ids in a long distance table.")] = None
    parcel_delivered: Annotated[str | None, _column("In --parcel-log: when each came.")] = None
    parcel_collected: Annotated[str | None, _column("When each was collected.")] = None
    parcel_locker: Annotated[str | None, _column("The locker that each went to.")] = None


@dataclass(frozen=True, kw_only=True)
class Data:
    dataset: Annotated[
        str | None, flag(DATA, "NAME", "A built-in data set: ds1, ds2, city or region.")
    ] = None
    zones: Annotated[Path | None, flag(DATA, "FILE", "Zones with demand, or a raster.")] = None
    sites: Annotated[Path | None, flag(DATA, "FILE", "Candidate sites.")] = None
    zone_data: Annotated[
        Path | None, flag(DATA, "FILE", "More columns for the zones, joined by id.")
    ] = None
    within: Annotated[
        str | None,
        flag(
            DATA, "BOX|FILE", "Keep the zones and sites in WEST,SOUTH,EAST,NORTH, or in polygons."
        ),
    ] = None
    distances: Annotated[
        Path | None, flag(DATA, "FILE", "Distances or travel times: a long table or a matrix.")
    ] = None
    distance_unit: Annotated[
        str | None,
        flag(DATA, "UNIT", "Unit of that table, or else of x and y: km, m, mi, ft, min, s or h."),
    ] = None
    streets: Annotated[
        Path | None, flag(DATA, "FILE", "Measure along an OpenStreetMap extract, or any lines.")
    ] = None
    travel: Annotated[
        str | None, flag(DATA, "MODE", "On those streets: walk, the default, bike or drive.")
    ] = None
    rivals: Annotated[Path | None, flag(DATA, "FILE", "Other companies' lockers.")] = None
    dominance: Annotated[
        Path | None, flag(DATA, "FILE", "Pairs of sites: winner, loser and, if wanted, zone.")
    ] = None
    crs: Annotated[
        str | None, flag(DATA, "CODE", "Coordinate system of x and y, such as EPSG:27700.")
    ] = None
    decimal: Annotated[
        str | None, flag(DATA, "MARK", "point or comma, where 1,234 could be either number.")
    ] = None
    encoding: Annotated[
        str | None, flag(DATA, "NAME", "Code page of files that are not Unicode, such as cp1250.")
    ] = None
    no_data: Annotated[
        list[str] | None, flag(DATA, "MARKS", "Demand cells that mean none, as in --no-data=-1,X.")
    ] = None
    status_words: Annotated[
        str | None, flag(DATA, "WORDS", "Your own statuses, as in Live=current,Prospect=candidate.")
    ] = None
    rivals_as_listed: Annotated[
        bool | None,
        flag(DATA, None, "Count every rival, even at a site or if repeated.", "--rivals-as-listed"),
    ] = None
    rival_detour: Annotated[
        float | None,
        flag(DATA, "NUMBER", "A factor on the straight lines to rivals that --distances lacks."),
    ] = None
    sizes: Annotated[
        Path | None,
        flag(ROOM, "FILE", "Sizes on offer: size, capacity or compartments, cost; site if wanted."),
    ] = None
    period_days: Annotated[
        float | None, flag(ROOM, "DAYS", "The calendar days that demand is counted over.")
    ] = None
    dwell_days: Annotated[
        float | None, flag(ROOM, "DAYS", "With compartments: how long a parcel stays on average.")
    ] = None
    delivery_days: Annotated[
        int | None, flag(ROOM, "COUNT", "Days a week on which the van comes; 5 by default.")
    ] = None
    daily_spread: Annotated[
        float | None,
        flag(ROOM, "FRACTION", "How much a day's volume varies beyond chance; 0.3 by default."),
    ] = None
    parcel_log: Annotated[
        Path | None,
        flag(ROOM, "FILE", "When parcels were delivered and collected. Replaces those three."),
    ] = None
    time_full: Annotated[
        float | None,
        flag(ROOM, "FRACTION", "The share that a locker at capacity turns away; 0.05 by default."),
    ] = None
    size_for: Annotated[
        str | None,
        flag(ROOM, "WHEN", "That share holds over the year, or in the log's four weeks of peak."),
    ] = None
    columns: Columns

    def territory(
        self,
        assumptions: "Assumptions | None" = None,
        progress: OnStage = None,
        **tables: Any,
    ) -> "Territory":
        """Read the input. Columns that a number in the assumptions replaces are left unread."""
        given = {name: value for name, value in asdict(self).items() if name != "columns"}
        given = {
            name: value
            for name, value in (given | asdict(self.columns) | tables).items()
            if value is not None
        }
        if self.dataset is not None:
            return self._built_in(self.dataset, given)
        if self.zones is None or self.sites is None:
            raise InputError("Give both --zones FILE and --sites FILE, or --dataset NAME.")
        for number, column in REPLACED.items():
            if getattr(assumptions, number, None) is not None:
                if given.get(column, "none") != "none":
                    raise InputError(f"Give --{number} or --{column}, not both.".replace("_", "-"))
                given[column] = "none"

        from llptl_oss.inputs.read import read_territory

        return read_territory(**given, progress=progress)

    def _built_in(self, name: str, given: dict[str, Any]) -> "Territory":
        from llptl_oss.territory.datasets import dataset

        sizing = given.keys() & {"sizes", *TURNOVER}
        usable = {"dataset", "dominance", "segments", "encoding", *sizing}
        usable |= {"decimal"} if given.keys() & {"sizes", "segments"} else set()
        if others := sorted(given.keys() - usable):
            raise InputError(f"--dataset cannot go with --{others[0].replace('_', '-')}.")
        territory = dataset(name)
        if self.dominance is not None:
            from llptl_oss.inputs.rules import with_dominance

            territory = with_dominance(territory, self.dominance, self.encoding)
        if not sizing and "segments" not in given:
            return territory
        from llptl_oss.inputs.columns.numerals import decimal_mark
        from llptl_oss.inputs.segments import segment_table, zone_segments
        from llptl_oss.inputs.sizes import site_sizes, size_table
        from llptl_oss.inputs.sizes.parcel_log import with_parcel_log
        from llptl_oss.inputs.sources.opening import read_table
        from llptl_oss.territory.turnover.options import TurnoverOptions

        ids, decimal = territory.site_ids, decimal_mark(self.decimal)
        kinds = segment_table.read_segments(given.get("segments"), decimal, self.encoding)
        zone_segments.travel_modes(kinds, None, has_streets=False)
        territory = zone_segments.with_segments(territory, kinds, None, None)
        menu = size_table.read_sizes(self.sizes, ids, decimal, self.encoding)
        log = (
            read_table(path, "parcel-log", (), self.encoding) if (path := self.parcel_log) else None
        )
        territory, rhythm = with_parcel_log(territory, log, given)
        days = TurnoverOptions(**{name: given.get(name) for name in _DAYS}, parcel_log=rhythm)
        return site_sizes.with_sizes(territory, (), menu, days)

    def ignoring(self, *columns: str) -> "Data":
        """Return these flags with columns that a command has no use for left unread."""
        unread: dict[str, Any] = dict.fromkeys(columns, "none")
        if self.rivals is None:
            unread.pop("rival_weight", None)
        return self if self.dataset else replace(self, columns=replace(self.columns, **unread))

"""The groups of flags that commands share."""

import time
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from llptl_oss.cli.console import show_warning
from llptl_oss.errors import InputError

if TYPE_CHECKING:
    from llptl_oss.inputs.saved.parameters import SavedAssumptions
    from llptl_oss.territory.assumptions import Assumptions
    from llptl_oss.territory.territory import Territory

DATA, COLUMNS, CHOICE = "Data", "Columns (usual headers are found without these)", "Choice"
MONEY, ROOM, SOLVER, OUTPUT = "Money and rules", "Capacity", "Solver", "Output"
NETWORK = "Today's network, spacing and coverage"

_REPLACED = {"cost": "site_cost", "margin": "zone_margin"}
_TURNOVER = ("dwell_days", "period_days", "time_full")


def flag(panel: str, metavar: str | None, text: str, *names: str) -> Any:
    """Declare a flag, shown under `panel` in the help."""
    return typer.Option(*names, metavar=metavar, help=text, rich_help_panel=panel)


OnStage = Callable[[str], None] | None
Threads = Annotated[int, flag(DATA, "COUNT", "Threads for routing along streets.")]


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
    site_weight: Annotated[str | None, _column("Size or quality of each site.")] = None
    site_status: Annotated[
        str | None, _column("Candidate, current, existing, required or forbidden.")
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
    sizes: Annotated[
        Path | None,
        flag(ROOM, "FILE", "Sizes on offer: size, capacity or compartments, cost; site if wanted."),
    ] = None
    dwell_days: Annotated[
        float | None, flag(ROOM, "DAYS", "With compartments: how long a parcel stays on average.")
    ] = None
    period_days: Annotated[
        float | None, flag(ROOM, "DAYS", "The days that demand is counted over, to convert sizes.")
    ] = None
    time_full: Annotated[
        float | None,
        flag(
            ROOM,
            "FRACTION",
            "With compartments: how often a locker at its capacity is full by chance; 0.05 by "
            "default. One in more demand is full more often.",
        ),
    ] = None
    columns: Columns

    def territory(
        self,
        cost: float | None = None,
        margin: float | None = None,
        progress: OnStage = None,
        **tables: Any,
    ) -> "Territory":
        """Read the input. Columns that a `cost` or a `margin` for all replaces are left unread."""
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
        for (number, column), value in zip(_REPLACED.items(), (cost, margin), strict=True):
            if value is not None:
                if given.get(column, "none") != "none":
                    raise InputError(f"Give --{number} or --{column.replace('_', '-')}, not both.")
                given[column] = "none"

        from llptl_oss.inputs.read import read_territory

        return read_territory(**given, progress=progress)

    def _built_in(self, name: str, given: dict[str, Any]) -> "Territory":
        from llptl_oss.territory.datasets import dataset

        sizing = given.keys() & {"sizes", *_TURNOVER}
        usable = {"dataset", "dominance", "segments", "encoding", *sizing}
        usable |= {"decimal"} if given.keys() & {"sizes", "segments"} else set()
        if others := sorted(given.keys() - usable):
            raise InputError(f"--dataset cannot go with --{others[0].replace('_', '-')}.")
        territory = dataset(name)
        if self.dominance is not None:
            from llptl_oss.inputs.dominance_table import with_dominance

            territory = with_dominance(territory, self.dominance, self.encoding)
        if not sizing and "segments" not in given:
            return territory
        from llptl_oss.inputs import segment_table, zone_segments
        from llptl_oss.inputs.numerals import decimal_mark
        from llptl_oss.inputs.sizes import site_sizes, size_table

        ids, decimal = territory.site_ids, decimal_mark(self.decimal)
        kinds = segment_table.read_segments(given.get("segments"), decimal, self.encoding)
        zone_segments.travel_modes(kinds, None, has_streets=False)
        territory = zone_segments.with_segments(territory, kinds, None, None)
        menu = (
            size_table.read_sizes(self.sizes, ids, decimal, self.encoding) if self.sizes else None
        )
        return site_sizes.with_sizes(territory, None, menu, *map(given.get, _TURNOVER))

    def territory_without_money(self, progress: OnStage = None) -> "Territory":
        """Read the input, with no cost or margin column unless a flag names one."""
        columns = self.columns
        cost, margin = (None if named else 0 for named in (columns.site_cost, columns.zone_margin))
        return self.territory(cost, margin, progress)

    def places(self, progress: OnStage = None) -> "Territory":
        """As `territory_without_money`, where the zones need no demand either."""
        from llptl_oss.inputs.demand import NoDemandError

        try:
            return self.territory_without_money(progress)
        except NoDemandError:
            columns = replace(self.columns, demand="1")
            return replace(self, columns=columns).territory_without_money(progress)


@dataclass(frozen=True)
class Model:
    """A flag that was not given is None, so that it leaves a saved assumption as it is."""

    assumptions: Annotated[
        Path | None,
        flag(CHOICE, "FILE", "A fit.json or plan.json to take these from. Flags override it."),
    ] = None
    segments: Annotated[
        Path | None,
        flag(
            CHOICE,
            "FILE",
            "Kinds of customer: segment, share; alpha, outside_distance, decay, margin, travel.",
        ),
    ] = None
    gamma: Annotated[
        float | None,
        flag(
            CHOICE,
            "NUMBER",
            "A locker is ignored beside one over 1 + gamma times as good; inf. 2 by default.",
        ),
    ] = None
    alpha: Annotated[
        float | None,
        flag(CHOICE, "NUMBER", "How fast attraction falls, per km or per minute; 1 by default."),
    ] = None
    xi: Annotated[
        float | None, flag(CHOICE, "NUMBER", "Strength of the outside option; 1 by default.")
    ] = None
    outside_distance: Annotated[
        str | None,
        flag(
            CHOICE,
            "DISTANCE",
            "With xi 1, a lone locker this far, as in 500m, wins half a zone; 1 by default.",
        ),
    ] = None
    decay: Annotated[str | None, flag(CHOICE, "NAME", "exponential, the default, or power.")] = None
    weight_exponent: Annotated[
        float | None,
        flag(CHOICE, "NUMBER", "Attraction goes with weight to this power; 1 by default."),
    ] = None
    max_distance: Annotated[
        str | None, flag(CHOICE, "DISTANCE", "Nobody goes further: km, minutes, or as in 800m.")
    ] = None
    unrestricted: Annotated[
        bool | None,
        flag(CHOICE, None, "Offer every open site to every zone.", "--unrestricted/--restricted"),
    ] = None
    max_offered: Annotated[
        int | None, flag(CHOICE, "COUNT", "The most lockers that a zone is offered.")
    ] = None
    cost: Annotated[
        float | None, flag(MONEY, "NUMBER", "Cost of each site, in place of a cost column.")
    ] = None
    margin: Annotated[
        float | None, flag(MONEY, "NUMBER", "Earned per unit of demand won; else a column, or 1.")
    ] = None
    min_sites: Annotated[int | None, flag(MONEY, "COUNT", "The fewest sites to open.")] = None
    max_sites: Annotated[int | None, flag(MONEY, "COUNT", "The most sites to open.")] = None
    budget: Annotated[float | None, flag(MONEY, "NUMBER", "The most that they may cost.")] = None
    required: Annotated[
        list[str] | None, flag(MONEY, "IDS", "Sites that must be open, separated by commas.")
    ] = None
    forbidden: Annotated[list[str] | None, flag(MONEY, "IDS", "Sites that must stay shut.")] = None
    today: Annotated[
        str | None,
        flag(
            NETWORK, "FILE|IDS", "The sites open today, in place of the statuses: a plan, or ids."
        ),
    ] = None
    max_new: Annotated[int | None, flag(NETWORK, "COUNT", "The most sites to add to those.")] = None
    max_closed: Annotated[int | None, flag(NETWORK, "COUNT", "The most of them to close.")] = None
    min_spacing: Annotated[
        str | None,
        flag(NETWORK, "DISTANCE", "Between open sites, as in 200m, unless both are open today."),
    ] = None
    limits: Annotated[
        Path | None,
        flag(NETWORK, "FILE", "On open sites by a column of theirs: column, value, min, max."),
    ] = None
    cover_distance: Annotated[
        str | None, flag(NETWORK, "DISTANCE", "Report the demand with an open site this near.")
    ] = None
    cover: Annotated[
        str | None, flag(NETWORK, "SHARE", "The least share of demand so covered, as in 80%.")
    ] = None
    currency: Annotated[str | None, flag(MONEY, "TEXT", "A label for money, such as EUR.")] = None
    period: Annotated[
        str | None, flag(MONEY, "TEXT", "A label for what demand and costs are per, such as month.")
    ] = None
    capacity: Annotated[
        float | None, flag(ROOM, "NUMBER", "Parcels that each site can take in demand's period.")
    ] = None
    demand_factor: Annotated[
        float | None,
        flag(ROOM, "NUMBER", "Multiplies demand, as from people to parcels; 1 by default."),
    ] = None

    def given(self, data: Data) -> dict[str, Any]:
        """Return the flags that were given, as keywords of `Assumptions`."""
        from llptl_oss.territory.ids import split_ids

        values = {name: value for name, value in asdict(self).items() if value not in (None, [])}
        values.pop("assumptions", None)
        for table in values.keys() & {"segments", "limits"}:
            values[table] = ()  # it is read with the territory, and overrides a file too
        values.pop("today", None)
        if "unrestricted" in values:
            values["restricted"] = not values.pop("unrestricted")
        for name in values.keys() & {"required", "forbidden"}:
            values[name] = split_ids(values[name])
        for number, column in _REPLACED.items():  # a column that is named overrides a file too
            if getattr(data.columns, column) not in (None, "none"):
                values.setdefault(number, None)
        if data.sizes or data.columns.site_capacity not in (None, "none"):
            values.setdefault("capacity", None)
        return values

    def read(
        self, data: Data, progress: OnStage = None, **changes: Any
    ) -> tuple["Territory", "Assumptions"]:
        """Read the input and the assumptions. `changes` are a study's own values."""
        from llptl_oss.territory.assumptions import Assumptions, inherited

        saved = self.saved()
        changes = self.given(data) | changes
        assumptions = saved.assumptions(changes) if saved else Assumptions(**changes)
        territory = self.territory(data, saved, assumptions, progress)
        assumptions = inherited(territory, assumptions)
        return territory, replace(assumptions, **self.network(territory, assumptions))

    def network(self, territory: "Territory", run: "Assumptions") -> dict[str, Any]:
        """Return --today as a keyword of `Assumptions`, if it was given."""
        from llptl_oss.inputs.saved.plans import read_today

        return {} if self.today is None else {"today": read_today(self.today, territory, run)}

    def territory(
        self,
        data: Data,
        saved: "SavedAssumptions | None",
        assumptions: "Assumptions",
        progress: OnStage,
    ) -> "Territory":
        """Read the input, with the columns and the streets that the segments need."""
        if saved and assumptions.segments and data.columns.zone_segment is None:
            data = replace(data, columns=replace(data.columns, zone_segment=saved.zone_segment))
        segments = self.segments or assumptions.segments or None
        money = assumptions.cost, assumptions.margin
        territory = data.territory(*money, progress, segments=segments, limits=self.limits)
        if saved:
            saved.check(territory)
        kinds = territory.segments
        for name in ("alpha", "outside_distance", "xi", "decay", "margin", "travel"):
            given = getattr(data if name == "travel" else self, name) is not None
            if given and kinds and all(getattr(kind, name) is not None for kind in kinds):
                show_warning(f"--{name.replace('_', '-')} is not used: each segment has its own.")
        return territory

    def saved(self) -> "SavedAssumptions | None":
        if self.assumptions is None:
            return None
        from llptl_oss.inputs.saved.parameters import SavedAssumptions

        return SavedAssumptions.read(self.assumptions)


@dataclass(frozen=True)
class Solver:
    mode: Annotated[str, flag(SOLVER, "NAME", "exact or heuristic.")] = "exact"
    method: Annotated[
        str | None,
        flag(SOLVER, "NAME", "cuts, micqp-d, micqp-a or cvx-d. By default cuts, where it applies."),
    ] = None
    zone_solver: Annotated[str, flag(SOLVER, "NAME", "auto, sweep or cp-sat.")] = "auto"
    plain: Annotated[
        bool, flag(SOLVER, None, "Build a MICQP exactly as the paper prints it.", "--plain")
    ] = False
    time_limit: Annotated[
        float, flag(SOLVER, "SECONDS", "Stop then, with the best plan so far.")
    ] = 60.0
    gap: Annotated[
        float, flag(SOLVER, "NUMBER", "Stop once no plan can earn this fraction more.")
    ] = 1e-4
    seed: Annotated[int, flag(SOLVER, "NUMBER", "Seed of the search.")] = 0
    threads: Annotated[
        int, flag(SOLVER, "COUNT", "Threads for routing, the search and the bound.")
    ] = 1
    warm_start: Annotated[
        Path | None, flag(SOLVER, "FILE", "Start from a plan.json or a list of site ids.")
    ] = None

    def time_left(self, started: float) -> float:
        """Reading counts against the time limit, but leaves half of it for the search."""
        limit = self.time_limit
        return max(limit - (time.perf_counter() - started), limit / 2) if limit > 0 else limit

    def keywords(self, territory: "Territory", assumptions: "Assumptions") -> dict[str, Any]:
        """Return the keywords of `llptl_oss.solve`, with the warm start read."""
        from llptl_oss.inputs.saved.plans import read_sized_plan

        start = self.warm_start
        return asdict(self) | {
            "warm_start": start and read_sized_plan(start, territory, assumptions, as_start=True)
        }


@dataclass(frozen=True)
class Output:
    json: Annotated[
        bool, flag(OUTPUT, None, "Print one JSON object in place of the summary.", "--json")
    ] = False
    out: Annotated[Path | None, flag(OUTPUT, "DIR", "Write the results to this folder.")] = None
    quiet: Annotated[bool, flag(OUTPUT, None, "Show no progress or summary.", "--quiet")] = False

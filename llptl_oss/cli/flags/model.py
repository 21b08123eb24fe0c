"""The flags for customers, money and rules."""

from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from llptl_oss.cli.flags.data import ONE_OFF, REPLACED, Data, OnStage
from llptl_oss.cli.flags.panels import CASE, CHOICE, MONEY, NETWORK, ROOM, flag
from llptl_oss.errors import InputError

if TYPE_CHECKING:
    from llptl_oss.inputs.saved.parameters import SavedAssumptions
    from llptl_oss.territory.assumptions import Assumptions
    from llptl_oss.territory.territory import Territory

OVER_YEARS = (
    "goal",
    "years",
    "discount_rate",
    "growth",
    "capital_budget",
    *ONE_OFF,
    *ONE_OFF.values(),
)
"""The flags of goals and the business case."""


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
    add_site: Annotated[
        list[str] | None,
        flag(MONEY, "SITE", "One more candidate, as id=N1,lat=52.2,lon=-1,like=S07,cost=900."),
    ] = None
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
    goal: Annotated[
        str | None, flag(CASE, "NAME", "profit; npv, the default with --years; coverage; distance.")
    ] = None
    years: Annotated[
        int | None, flag(CASE, "COUNT", "Judge the plan over so many. It needs --period-days.")
    ] = None
    discount_rate: Annotated[str | None, flag(CASE, "RATE", "Yearly, as in 8%; 0 by default.")] = (
        None
    )
    growth: Annotated[str | None, flag(CASE, "RATE", "Of revenue, yearly, as in 12%.")] = None
    opening_cost: Annotated[
        float | None, flag(CASE, "NUMBER", "Paid once for each site that is not open today.")
    ] = None
    closing_cost: Annotated[
        float | None, flag(CASE, "NUMBER", "Paid once to close one of today's. It may be negative.")
    ] = None
    capital_budget: Annotated[
        float | None, flag(CASE, "NUMBER", "The most that the one-off costs may add up to.")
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
        for name in ("assumptions", "today", "add_site"):
            values.pop(name, None)
        for table in values.keys() & {"segments", "limits"}:
            values[table] = ()  # it is read with the territory, and overrides a file too
        if "unrestricted" in values:
            values["restricted"] = not values.pop("unrestricted")
        for name in values.keys() & {"required", "forbidden"}:
            values[name] = split_ids(values[name])
        for number, column in REPLACED.items():  # a column that is named overrides a file too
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
        territory = data.territory(assumptions, progress, segments=segments, limits=self.limits)
        if self.add_site:
            from llptl_oss.territory.added_sites import with_added_sites

            territory = with_added_sites(territory, self.add_site)
        if saved:
            saved.check(territory, self.given(data))
        kinds = territory.segments
        for name in ("alpha", "outside_distance", "xi", "decay", "margin", "travel"):
            given = getattr(data if name == "travel" else self, name) is not None
            if given and kinds and all(getattr(kind, name) is not None for kind in kinds):
                raise InputError(
                    f"--{name.replace('_', '-')} would not be used, as each segment has its own "
                    f"{name}. Leave it out, or empty the cells of --segments that it should fill."
                )
        return territory

    def saved(self) -> "SavedAssumptions | None":
        if self.assumptions is None:
            return None
        from llptl_oss.inputs.saved.parameters import SavedAssumptions

        return SavedAssumptions.read(self.assumptions)

"""The parameters that turn a territory into a problem."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from llptl_oss import checks
from llptl_oss.checks import Id
from llptl_oss.errors import InputError
from llptl_oss.model.business_case import checked_rate, checked_years
from llptl_oss.model.rules.plan_rules import checked_numbers
from llptl_oss.model.run import GOALS
from llptl_oss.model.text.cautions import PLACEHOLDERS, following
from llptl_oss.territory.customers import Customers, Distance, Placeholder
from llptl_oss.territory.datasets import MadeUp
from llptl_oss.territory.segments import (
    CHOICE_FIELDS,
    Segment,
    checked_segments,
    customers_of,
    naming,
)
from llptl_oss.territory.site_limits import checked_limits
from llptl_oss.territory.territory import Territory

BY_PHASE = ("max_new", "max_sites", "budget", "cover", "demand_factor")
"""The assumptions that may differ between the phases of a roll-out."""


@dataclass(frozen=True, kw_only=True)
class Money:
    """The goal, and the money. Costs and the margin take the place of the territory's columns."""

    cost: float | None = None
    margin: float | None = None
    goal: str | None = None
    years: int | None = None
    period_days: float | None = None
    discount_rate: float | str | None = None
    growth: float | str | None = None
    opening_cost: float | None = None
    closing_cost: float | None = None

    def __post_init__(self) -> None:
        own = vars(self)
        for name in ("cost", "margin", "period_days", "opening_cost", "closing_cost"):
            if own[name] is not None:
                (checks.signed if name == "closing_cost" else checks.bounded)(name, own[name])
        if self.goal is not None:
            checks.one_of("goal", self.goal, GOALS)
        for name in ("discount_rate", "growth"):
            own[name] = None if own[name] is None else checked_rate(name, own[name])
        own["years"] = checked_years(own)


@dataclass(frozen=True, kw_only=True)
class Rules:
    """The limits on a plan, and the network that it starts from."""

    min_sites: int | None = None
    max_sites: int | None = None
    budget: float | None = None
    capital_budget: float | None = None
    required: tuple[Id, ...] = ()
    forbidden: tuple[Id, ...] = ()
    today: Sequence[Id] | Mapping[Id, Id] | None = field(default=None, hash=False)
    max_new: int | None = None
    max_closed: int | None = None
    min_spacing: Distance[float | None] = Distance(None)  # noqa: RUF009
    cover: float | str | None = None
    cover_distance: Distance[float | None] = Distance(None)  # noqa: RUF009
    limits: Sequence[Any] = ()

    def __post_init__(self) -> None:
        own = vars(self)
        own.update(cover=checked_numbers(own)["cover"], limits=checked_limits(self.limits))
        for name in ("required", "forbidden"):
            own[name] = tuple(checks.site_list(name, own[name]))
        if isinstance(today := self.today, Mapping):
            sites, sizes = (checks.id_list("today", ids) for ids in (today, today.values()))
            own["today"] = dict(zip(map(str, sites), sizes, strict=True))
        elif today is not None:
            own["today"] = tuple(checks.site_list("today", today))
        if self.cover_distance is not None:
            checks.bounded("cover_distance", self.cover_distance)
        elif self.cover is not None or own.get("goal") == "coverage":
            flag = "--goal coverage" if self.cover is None else "--cover"
            raise InputError(f"{flag} needs --cover-distance, as in 500m: how near a site must be.")


@dataclass(frozen=True, kw_only=True)
class Volumes:
    """The parcels that each site can take, and those in a unit of demand."""

    capacity: float | None = None
    demand_factor: float = 1.0

    def __post_init__(self) -> None:
        checks.bounded("demand_factor", self.demand_factor, positive=True)
        if self.capacity is not None:
            checks.number("capacity", self.capacity, infinite=True)


@dataclass(frozen=True, kw_only=True)
class Assumptions(Volumes, Rules, Money, Customers):
    """How customers choose, what things cost, and the limits on a plan.

    `cost`, `margin` and `segments`, where given, replace the territory's own. `required` and
    `forbidden` add to its status column. Distances are in km, or in minutes for travel times,
    unless they are text with a unit, as in `outside_distance="500m"`. The weights of
    sites and rivals are raised to `weight_exponent`. `capacity` is that of each site, and demand is
    multiplied by `demand_factor`. `cautions` are sentences on where these numbers came from, which
    a plan's summary and report repeat. `currency` and `period` are labels, and convert nothing.

    `today` lists the sites that are open today, or maps them to their sizes, in place of the status
    column. `limits` are mappings with `column`, `value`, `min` and `max`; see docs/rules.md.
    `goal`, `years` and the one-off money are in docs/business-case.md.
    """

    segments: Sequence[Segment] = ()
    cautions: Sequence[str] = field(default=(), compare=False)
    currency: str | None = field(default=None, compare=False)
    period: str | None = field(default=None, compare=False)

    if TYPE_CHECKING:  # mypy forgets that inherited fields are descriptors
        outside_distance: Distance[float] = Customers.__dict__["outside_distance"]
        max_distance: Distance[float | None] = Customers.__dict__["max_distance"]
        min_spacing: Distance[float | None] = Rules.__dict__["min_spacing"]
        cover_distance: Distance[float | None] = Rules.__dict__["cover_distance"]

    def __post_init__(self) -> None:
        for part in (Customers, Money, Rules, Volumes):
            part.__post_init__(self)
        object.__setattr__(self, "segments", checked_segments(self.segments))
        for segment in self.segments:
            with naming(segment):
                customers_of(segment, self)
        cautions = self.cautions
        if not isinstance(cautions, list | tuple) or not all(isinstance(c, str) for c in cautions):
            raise InputError(f"cautions must be a list of sentences, not {cautions!r}.")
        object.__setattr__(self, "cautions", tuple(cautions))
        for name in ("currency", "period"):
            if not isinstance(label := getattr(self, name), str | None):
                raise InputError(f"{name} must be text, such as EUR or month, not {label!r}.")


def inherited(territory: Territory, assumptions: Assumptions) -> Assumptions:
    """Return assumptions with the territory's period, and any segments and limits they lack.

    Their cautions then say whether the customers are placeholders.
    """
    if assumptions.years and territory.period_days not in (None, assumptions.period_days):
        assumptions = replace(assumptions, period_days=territory.period_days)
    if territory.limits and not assumptions.limits:
        assumptions = replace(assumptions, limits=territory.limits)
    names = territory.zone_segment.names if territory.zone_segment else ()
    if not assumptions.segments and (segments := territory.segments or [*map(Segment, names)]):
        assumptions = replace(assumptions, segments=segments)
    is_due = _has_placeholders(assumptions) and not isinstance(territory, MadeUp)
    cautions = (*[PLACEHOLDERS] * is_due, *following(assumptions.cautions))
    if cautions == assumptions.cautions:
        return assumptions
    return replace(assumptions, cautions=cautions)


def _has_placeholders(run: Assumptions) -> bool:
    """Gamma does not count. It shares out the parcels, but says little of how many there are."""
    numbers = run.alpha, run.xi, run.outside_distance
    is_unstated = PLACEHOLDERS in run.cautions or all(isinstance(n, Placeholder) for n in numbers)
    own = [getattr(segment, name) for segment in run.segments for name in CHOICE_FIELDS]
    is_papers = all(getattr(run, name) == getattr(Customers, name) for name in CHOICE_FIELDS)
    return is_unstated and is_papers and all(value is None for value in own)

"""The parameters that turn a territory into a problem."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from llptl_oss import checks
from llptl_oss.checks import Id
from llptl_oss.errors import InputError
from llptl_oss.territory.customers import Customers, Distance
from llptl_oss.territory.segments import Segment, checked_segments, customers_of, naming


@dataclass(frozen=True, kw_only=True)
class Money:
    """The cost of each site and the margin on each parcel, in place of the territory's columns."""

    cost: float | None = None
    margin: float | None = None

    def __post_init__(self) -> None:
        for name in ("cost", "margin"):
            if getattr(self, name) is not None:
                checks.bounded(name, getattr(self, name))


@dataclass(frozen=True, kw_only=True)
class Rules:
    """The limits on a plan. Each goes to `Problem` as the keyword of the same name."""

    min_sites: int | None = None
    max_sites: int | None = None
    budget: float | None = None
    required: tuple[Id, ...] = ()
    forbidden: tuple[Id, ...] = ()

    def __post_init__(self) -> None:
        if self.budget is not None:
            checks.number("budget", self.budget, infinite=True)
        for name in ("min_sites", "max_sites"):
            if getattr(self, name) is not None:
                checks.whole_number(name, getattr(self, name))
        for name in ("required", "forbidden"):
            object.__setattr__(self, name, tuple(checks.id_list(name, getattr(self, name))))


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
    a plan's summary and report repeat.
    """

    segments: Sequence[Segment] = ()
    cautions: Sequence[str] = field(default=(), compare=False)

    if TYPE_CHECKING:  # mypy forgets that inherited fields are descriptors
        outside_distance: Distance[float] = Customers.__dict__["outside_distance"]
        max_distance: Distance[float | None] = Customers.__dict__["max_distance"]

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

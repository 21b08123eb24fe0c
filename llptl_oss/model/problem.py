"""The validated, immutable statement of a locker location problem."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, NoReturn

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from llptl_heuristics.core.instance import Choice, DominancePairs, Instance, dominance_ratio
from llptl_heuristics.runtime.arrays import FloatArray, PlanArray
from llptl_oss import checks
from llptl_oss.checks import Id
from llptl_oss.errors import InputError
from llptl_oss.model.access import Access, DistanceTable
from llptl_oss.model.alignment import aligned
from llptl_oss.model.business_case import Horizon, OneOff, checked_horizon, checked_one_off
from llptl_oss.model.ranking import as_sparse, ranked_pairs
from llptl_oss.model.rules.limit import Limit
from llptl_oss.model.rules.plan_rules import (
    Ground,
    checked_numbers,
    plan_rules,
)
from llptl_oss.model.rules.rule import Rule, as_rows
from llptl_oss.model.rules.spacing import checked_points
from llptl_oss.model.run import GOALS
from llptl_oss.model.segments import Segmentation
from llptl_oss.model.site_sets import named_sites
from llptl_oss.model.sizes import Sizes, checked_sizes, size_positions


class Labels(NamedTuple):
    """What a problem's plans are to be read with. They change no figure."""

    cautions: tuple[str, ...] = ()
    currency: str | None = None
    period: str | None = None
    cover_distance: str | None = None
    """In words, as "500 m"."""
    distance_unit: str | None = None
    baseline: str = "today"
    """What its plans are set beside."""


class Problem:
    """Zones with demand, candidate sites with costs, and how customers choose among them.

    Series, frames and mappings are matched by their labels, which become the ids.

    Args:
        demand: Parcels per zone.
        attraction: Zones × sites, dense or `scipy.sparse`. Zero means out of reach.
        outside: Attraction of each zone's outside option: a number or a vector, above 0.
        cost: Cost of opening each site: a number or a vector; or sites × sizes, like `capacity`.
        gamma: Site j dominates site k when its attraction is over 1 + gamma times k's.
            0 is the binomial logit model and `math.inf` the multinomial one.
        zone_ids, site_ids: Text or integers; by default the labels, or else 0, 1, 2, ...
        min_sites, max_sites, budget: Limits on the open sites, required ones included.
        required, forbidden: Ids of sites that must be open, or closed.
        restricted: Whether each zone can be offered a subset of the open sites.
        max_offered: The most sites that one zone can be offered.
        dominance: Entries (A, B): site A dominates site B; or (A, B, zone) for one zone.
        margin: Revenue per parcel won: a number, or a vector over zones.
        omitted: For each zone, at most how much attraction was left out of `attraction` as
            negligible. Each omitted pair must be weaker than every pair kept for its zone.
            Bounds allow for it, so they hold for the full model.
        capacity: Parcels that a site can take in the period that demand is counted in: a number
            or a vector; or sites × sizes, of which each site gets at most one. In such a table
            NaN marks a size that a site does not offer, and `Problem.cost` is the least cost.
        size_ids: Names for that table's columns; 0, 1, 2, ... by default.
        limits: More rules, each a `Limit`. Whether they can all be met is found by `solve`.
        today: Ids of the sites that are open today, or a mapping of them to their sizes. Plans are
            compared with this network, and may close its sites unless they are required.
        max_new, max_closed: The most sites that a plan may add to it, and take from it.
        site_points: A row of coordinates for each site, between which lines are straight.
        in_km: Whether those are in km, so that messages can speak of metres.
        min_spacing: No two open sites are closer than this, unless both are open today.
        covered_by: Zones × sites, dense or sparse: True where a site is near enough to cover it.
        cover: The least share of demand that must be covered, as 0.8 or "80%".
        distance: Zones × sites, with inf where there is no way. Plans then report distances.
        goal: "profit"; "npv", the default with `years`; "coverage", which needs `covered_by`; or
            "distance".
        years, period_days, discount_rate, growth: For a business case: its years, the days that
            demand and `cost` are counted over, and two yearly rates, as 0.08 or "8%".
        opening_cost, closing_cost: Paid once: a number or a vector. The second may be negative.
        purchase: Sites × sizes: paid once for a new site's size, or for another size of today's.
        capital_budget: The most that those may add up to.

    Raises:
        InputError: For unusable values, unknown ids, and rules that no plan can meet.
    """

    demand: FloatArray
    outside: FloatArray
    cost: FloatArray
    margin: FloatArray
    gamma: float
    zone_ids: tuple[Id, ...]
    site_ids: tuple[Id, ...]
    min_sites: int
    max_sites: int | None
    budget: float | None
    required: tuple[Id, ...]
    forbidden: tuple[Id, ...]
    restricted: bool
    max_offered: int | None
    dominance: tuple[tuple[Id, ...], ...]
    limits: tuple[Limit, ...]
    today: tuple[Id, ...]
    max_new: int | None
    max_closed: int | None
    min_spacing: float | None
    cover: float | None
    capital_budget: float | None
    goal: str
    _instance: Instance
    _ground: Ground
    _rules: tuple[Rule, ...]
    _today: PlanArray
    _pairs: DominancePairs | None
    _horizon: Horizon | None
    _one_off: OneOff
    _access: Access | None = None
    _offset = 0.0
    _sizes: Sizes | None = None
    _segmentation: Segmentation | None = None
    _labels: Labels

    def __init__(
        self,
        demand: ArrayLike,
        attraction: ArrayLike | sparse.sparray | sparse.spmatrix,
        outside: ArrayLike,
        cost: ArrayLike,
        gamma: float,
        *,
        zone_ids: Iterable[Id] | None = None,
        site_ids: Iterable[Id] | None = None,
        min_sites: int | None = None,
        max_sites: int | None = None,
        budget: float | None = None,
        required: Iterable[Id] | None = None,
        forbidden: Iterable[Id] | None = None,
        restricted: bool = True,
        max_offered: int | None = None,
        dominance: Iterable[Sequence[Id]] | None = None,
        margin: ArrayLike = 1.0,
        omitted: ArrayLike = 0.0,
        capacity: ArrayLike | None = None,
        size_ids: Iterable[Id] | None = None,
        limits: Iterable[Limit] | None = None,
        today: Iterable[Id] | None = None,
        max_new: int | None = None,
        max_closed: int | None = None,
        site_points: ArrayLike | None = None,
        in_km: bool = False,
        min_spacing: float | None = None,
        covered_by: ArrayLike | sparse.sparray | sparse.spmatrix | None = None,
        cover: float | str | None = None,
        distance: ArrayLike | Access | None = None,
        goal: str | None = None,
        years: int | None = None,
        period_days: float | None = None,
        discount_rate: float | str | None = None,
        growth: float | str | None = None,
        opening_cost: ArrayLike | None = None,
        closing_cost: ArrayLike | None = None,
        purchase: ArrayLike | None = None,
        capital_budget: float | None = None,
    ) -> None:
        numbers, horizon = checked_numbers(locals()), checked_horizon(locals())
        given = aligned(locals())
        matrix, cost = as_sparse(given["attraction"]), given["cost"]
        zones = checks.unique_ids("zone_ids", given["zone_ids"], matrix.shape[0])
        sites = checks.unique_ids("site_ids", given["site_ids"], matrix.shape[1])
        if not isinstance(restricted, bool | np.bool_):
            raise InputError(f"restricted must be True or False, not {restricted!r}.")
        if capacity is not None:
            sizes = checked_sizes(given["capacity"], cost, given["size_ids"], sites)
            vars(self)["_sizes"], cost = sizes, sizes.least_cost
        elif size_ids is not None:
            raise InputError("size_ids names the sizes in capacity, but no capacity is given.")
        current = named_sites("today", () if today is None else today, sites, self.size_ids)
        vars(self).update(
            zone_ids=zones,
            site_ids=sites,
            demand=checks.vector("demand", given["demand"], "zone", zones),
            outside=checks.vector("outside", given["outside"], "zone", zones, positive=True),
            margin=checks.vector("margin", given["margin"], "zone", zones),
            cost=checks.vector("cost", cost, "site", sites),
            gamma=checks.number("gamma", gamma, infinite=True),
            **numbers | {"min_sites": numbers["min_sites"] or 0},
            today=tuple(current),
            required=() if required is None else tuple(named_sites("required", required, sites)),
            forbidden=() if forbidden is None else (*named_sites("forbidden", forbidden, sites),),
            restricted=bool(restricted),
            max_offered=None
            if max_offered is None
            else checks.whole_number("max_offered", max_offered, 1),
            limits=given["limits"],
            dominance=(),
            _pairs=None,
        )
        if dominance is not None:
            from llptl_oss.model.dominance import (  # NetworkX loads slowly
                checked_pairs,
                close_pairs,
            )

            if entries := checked_pairs(dominance):
                vars(self).update(dominance=entries, _pairs=close_pairs(entries, zones, sites))
        if self.dominance and self._sizes:
            raise InputError("capacity cannot be combined with dominance pairs. Leave out one.")
        pairs = ranked_pairs(matrix, self.outside, zones, sites)
        tail = checks.vector("omitted", given["omitted"], "zone", zones) / self.outside
        costs = self._sizes.cost if self._sizes else self.cost[:, None]
        costs, choice = np.pad(costs, ((0, 0), (1, 0))), self._choice(self.restricted)
        offered, costs = ~np.isnan(costs), np.nan_to_num(costs)
        points = None if site_points is None else checked_points(given["site_points"], len(sites))
        now = given_plan(self, "today", current)
        room = self._sizes.capacity > 0 if self._sizes else offered[:, 1:]
        serves = np.pad(room, ((0, 0), (1, 0)))
        one_off = checked_one_off(given, sites, offered[:, 1:])
        money, where = (costs, one_off.capital(now)), (points, bool(in_km))
        ground = Ground(sites, *money, offered, serves, now != 0, *where, self.demand)
        rules = plan_rules(ground, vars(self), given["covered_by"])
        rows = as_rows(rules, offered)
        instance = Instance(self.demand * self.margin, *pairs, tail, costs, choice, rows)
        vars(self).update(_today=now, _ground=ground, _rules=rules, _instance=instance)
        if not isinstance(access := given["distance"], Access | None):
            access = DistanceTable.of(access, (len(zones), len(sites)))
        goal = _checked_goal(goal, horizon, covered_by is not None, access is not None)
        labels = Labels(distance_unit="km" if in_km else None)
        vars(self).update(
            goal=goal, _horizon=horizon, _one_off=one_off, _access=access, _labels=labels
        )
        self._freeze()

    @property
    def attraction(self) -> sparse.csr_array:
        """A sparse zones × sites copy of the attractions."""
        instance = self._instance
        values = instance.attraction * np.repeat(self.outside, np.diff(instance.zone_start))
        matrix = sparse.csr_array(
            (values, instance.site.copy(), instance.zone_start.copy()),
            shape=(len(self.zone_ids), len(self.site_ids)),
        )
        matrix.sort_indices()
        return matrix

    @property
    def capacity(self) -> FloatArray | None:
        """A sites × sizes copy of the capacities, or None if lockers never fill up."""
        return self._sizes.capacity.copy() if self._sizes else None

    @property
    def size_costs(self) -> FloatArray | None:
        """A sites × sizes copy of the costs that go with `capacity`."""
        return self._sizes.cost.copy() if self._sizes else None

    @property
    def size_ids(self) -> tuple[Id, ...]:
        return self._sizes.ids if self._sizes else ()

    def _choice(self, restricted: bool) -> Choice:
        needs = {
            "max_offered": self.max_offered,
            "dominance": self.dominance,
            "capacity": self._sizes,
        }
        for name, given in needs.items():
            if given and not restricted:
                raise InputError(
                    f"{name} needs restricted choice: unrestricted choice offers every open site."
                )
        sites = len(self.site_ids)
        return Choice(
            dominance_ratio(self.gamma), restricted, min(self.max_offered or sites, sites)
        )

    def _freeze(self) -> None:
        for array in (self.demand, self.outside, self.margin, self.cost):
            array.flags.writeable = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Arrays can arrive read-only from another process, and kernels are typed for writable.
        def writable(value: Any) -> Any:
            if hasattr(value, "_fields"):
                return value._make(map(writable, value))
            return np.require(value, requirements="W") if isinstance(value, np.ndarray) else value

        vars(self).update(state, _instance=writable(state["_instance"]))
        self._freeze()

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("A Problem cannot be changed; make a new one.")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError("A Problem cannot be changed; make a new one.")

    def __repr__(self) -> str:
        split = self._segmentation
        zones = len((split or self).zone_ids)
        rows = f" in {len(self.zone_ids):,} rows" * bool(split and split.mixed)
        return (
            f"<Problem: {zones:,} zones{rows}, {len(self.site_ids):,} sites, "
            f"{len(self._instance.site):,} pairs in reach, gamma {self.gamma:g}>"
        )


def _checked_goal(goal: str | None, horizon: Horizon | None, covers: bool, measures: bool) -> str:
    goal = checks.one_of("goal", ("npv" if horizon else "profit") if goal is None else goal, GOALS)
    if goal == "coverage" and not covers:
        raise InputError("The goal coverage needs covered_by: which sites are near each zone.")
    if goal == "distance" and not measures:
        raise InputError("The goal distance needs distance, a table of zones × sites.")
    return goal


def given_plan(problem: Problem, name: str, sites: Iterable[Id]) -> PlanArray:
    """Return each site's option, from what `named_sites` reads. It is -1 for an unknown size."""
    given = named_sites(name, sites, problem.site_ids, problem.size_ids)
    index = {site: place for place, site in enumerate(problem.site_ids)}
    is_open = np.zeros(len(index), dtype=np.bool_)
    is_open[checks.positions(name, given, "site", index)] = True
    if problem._sizes is None:
        return is_open.astype(np.int64)
    sizes = {site: size for site, size in given.items() if size is not None}
    return size_positions(name, problem._sizes, problem.site_ids, is_open, sizes)

"""The validated, immutable statement of a locker location problem."""

from collections.abc import Iterable, Sequence
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from llptl_heuristics.capacity.room import Room, room_of
from llptl_heuristics.core.instance import Choice, DominancePairs, Instance, dominance_ratio
from llptl_heuristics.core.rules import rules_of
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, PlanArray
from llptl_oss import checks
from llptl_oss.checks import Id
from llptl_oss.errors import InputError
from llptl_oss.model.limit import Limit, limit_rules, listed_limits
from llptl_oss.model.ranking import as_sparse, ranked_pairs
from llptl_oss.model.rules import Rule, broken_rules, counts_and_budget, refuse_impossible_rules
from llptl_oss.model.segments import Segmentation
from llptl_oss.model.sizes import Sizes, checked_sizes


class Problem:
    """Zones with demand, candidate sites with costs, and how customers choose among them.

    Args:
        demand: Parcels per zone.
        attraction: Zones × sites, dense or `scipy.sparse`. Zero means out of reach.
        outside: Attraction of each zone's outside option: a number or a vector, above 0.
        cost: Cost of opening each site: a number or a vector; or sites × sizes, like `capacity`.
        gamma: Site j dominates site k when its attraction is over 1 + gamma times k's.
            0 is the binomial logit model and `math.inf` the multinomial one.
        zone_ids, site_ids: Text or integers; 0, 1, 2, ... by default.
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
    _instance: Instance
    _rules: tuple[Rule, ...]
    _pairs: DominancePairs | None
    _sizes: Sizes | None = None
    _segmentation: Segmentation | None = None
    _cautions: tuple[str, ...] = ()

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
    ) -> None:
        matrix = as_sparse(attraction)
        zones = checks.unique_ids("zone_ids", zone_ids, matrix.shape[0])
        sites = checks.unique_ids("site_ids", site_ids, matrix.shape[1])
        if not isinstance(restricted, bool | np.bool_):
            raise InputError(f"restricted must be True or False, not {restricted!r}.")
        if capacity is not None:
            vars(self)["_sizes"] = sizes = checked_sizes(capacity, cost, size_ids, sites)
            cost = sizes.least_cost
        elif size_ids is not None:
            raise InputError("size_ids names the sizes in capacity, but no capacity is given.")
        vars(self).update(
            zone_ids=zones,
            site_ids=sites,
            demand=checks.vector("demand", demand, "zone", zones),
            outside=checks.vector("outside", outside, "zone", zones, positive=True),
            margin=checks.vector("margin", margin, "zone", zones),
            cost=checks.vector("cost", cost, "site", sites),
            gamma=checks.number("gamma", gamma, infinite=True),
            min_sites=_optional_count("min_sites", min_sites, 0) or 0,
            max_sites=_optional_count("max_sites", max_sites, 0),
            budget=None if budget is None else checks.number("budget", budget, infinite=True),
            required=() if required is None else tuple(checks.id_list("required", required)),
            forbidden=() if forbidden is None else tuple(checks.id_list("forbidden", forbidden)),
            restricted=bool(restricted),
            max_offered=_optional_count("max_offered", max_offered, 1),
            limits=listed_limits(limits),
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
        tail = checks.vector("omitted", omitted, "zone", zones) / self.outside
        costs = self._sizes.cost if self._sizes else self.cost[:, None]
        offered = ~np.isnan(costs)
        choice, allowed = self._choice(self.restricted), self._options(offered)
        costs = np.pad(np.nan_to_num(costs), ((0, 0), (1, 0)))
        vars(self)["_rules"] = rules = (
            *counts_and_budget(costs, self.min_sites, self.max_sites, self.budget),
            *limit_rules(self.limits, sites, offered),
        )
        rows = rules_of(allowed, [rule.row for rule in rules])
        vars(self)["_instance"] = Instance(
            self.demand * self.margin, *pairs, tail, costs, choice, rows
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

    def _options(self, offered: BoolArray) -> BoolArray:
        """Return which options, closed first, each site may take."""
        required, bare = site_mask(self, "required", self.required), ~offered.any(axis=1)
        if (required & bare).any():
            site = self.site_ids[int((required & bare).argmax())]
            raise InputError(f"Site {site!r} is required, but no size is on offer there.")
        forbidden = site_mask(self, "forbidden", self.forbidden) | bare
        limits = self.min_sites, self.max_sites, self.budget
        refuse_impossible_rules(self.cost, required, forbidden, limits, self.site_ids)
        return np.column_stack([~required, offered & ~forbidden[:, None]])

    def _freeze(self) -> None:
        for array in (self.demand, self.outside, self.margin, self.cost):
            array.flags.writeable = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Arrays can arrive read-only from another process, and kernels are typed for writable.
        def writable(fields: Any) -> Any:
            return type(fields)._make(
                np.require(field, requirements="W") if isinstance(field, np.ndarray) else field
                for field in fields
            )

        instance = writable(state["_instance"])
        vars(self).update(state, _instance=instance._replace(rules=writable(instance.rules)))
        self._freeze()

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("A Problem cannot be changed; make a new one.")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError("A Problem cannot be changed; make a new one.")

    def __repr__(self) -> str:
        rows = f" in {len(self.zone_ids):,} rows" * bool(mixed_rows(self))
        return (
            f"<Problem: {len(zone_ids_of(self)):,} zones{rows}, {len(self.site_ids):,} sites, "
            f"{len(self._instance.site):,} pairs in reach, gamma {self.gamma:g}>"
        )


def _optional_count(name: str, value: int | None, least: int) -> int | None:
    return None if value is None else checks.whole_number(name, value, least)


# What the rest of the package may know of a problem. These are not public.


def instance_of(problem: Problem, restricted: bool | None = None) -> Instance:
    """Return the problem's arrays, not to be changed, perhaps under the other kind of choice."""
    if restricted is None:
        return problem._instance
    return problem._instance._replace(choice=problem._choice(restricted))


def dominance_of(problem: Problem) -> DominancePairs | None:
    """Return the problem's dominance pairs by position, closed transitively."""
    return problem._pairs


def sizes_of(problem: Problem) -> Sizes | None:
    """Return the sizes on offer, not to be changed, if the problem has capacity."""
    return problem._sizes


def annotate(problem: Problem, rows: Segmentation | None, cautions: tuple[str, ...]) -> None:
    """Note on a new problem what its rows stand for, and what its plans must be read with."""
    vars(problem).update(_segmentation=rows, _cautions=cautions)


def segmentation_of(problem: Problem) -> Segmentation | None:
    return problem._segmentation


def mixed_rows(problem: Problem) -> Segmentation | None:
    """Return the segmentation only if some zone has several rows."""
    rows = problem._segmentation
    return rows if rows and rows.mixed else None


def zone_ids_of(problem: Problem) -> tuple[Id, ...]:
    """Return the ids of the zones, where `Problem.zone_ids` are those of its rows."""
    return (problem._segmentation or problem).zone_ids


def cautions_of(problem: Problem) -> tuple[str, ...]:
    return problem._cautions


def room_for(problem: Problem, sizes: Sizes) -> Room:
    """Return the problem's own sizes in the solver's form."""
    return room_of(problem._instance, sizes.capacity, problem.demand, problem.margin)


def rule_names(problem: Problem) -> list[str]:
    """Return a name for each row of the problem's rules."""
    return [rule.name for rule in problem._rules]


def rules_broken_by(problem: Problem, plan: PlanArray | BoolArray) -> list[str]:
    """Describe each rule that a plan breaks."""
    return broken_rules(problem._instance, problem._rules, plan.astype(np.int64), problem.site_ids)


def site_mask(problem: Problem, name: str, site_ids: Iterable[Id]) -> BoolArray:
    """Return which sites these ids name; `name` is the argument that they came from."""
    index = {site: place for place, site in enumerate(problem.site_ids)}
    mask = np.zeros(len(index), dtype=np.bool_)
    mask[checks.positions(name, site_ids, "site", index)] = True
    return mask

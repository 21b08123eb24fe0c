"""The one builder of MICQP-D and MICQP-A."""

import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from pyscipopt import Expr, Model, Variable, quicksum
from pyscipopt.scip import Solution

from llptl_heuristics.bounds.cuts.cut_set import Cuts
from llptl_heuristics.cpsat.zone_solver import OutOfTime
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray
from llptl_oss.model.internals import instance_of, rules_in
from llptl_oss.model.problem import Problem
from llptl_oss.solving.micqp.blocks import Block
from llptl_oss.solving.micqp.objective import Objective
from llptl_oss.solving.micqp.settings import new_model
from llptl_oss.solving.scip.rows import add_rules


class Reduction(NamedTuple):
    """How a model departs from the printed one, beyond its lists."""

    required: BoolArray
    forbidden: BoolArray
    cap: float = math.inf
    """The largest coefficient in z."""
    lazy: bool = False
    """Whether the rows on y wait outside SCIP's LP until they are violated."""


class Zone(NamedTuple):
    block: Block
    y: list[Variable]
    z: Variable
    beta: Variable
    far: Variable | None
    excess: Variable | None


class Micqp:
    """Minimise Σ d β + Σ f x subject to β z ≥ 1, z = 1 + Σ π y, y ≤ x, dominance and the rules.

    With no `reduction` and whole blocks, this is the model that the paper prints. Variables are
    named by position: x_j, y_i_j, z_i and beta_i for zone i and site j. Raises `OutOfTime` once
    `stop` is true.
    """

    def __init__(
        self,
        problem: Problem,
        objective: Objective,
        blocks: Iterable[Block],
        *,
        aggregated: bool,
        reduction: Reduction | None,
        stop: Callable[[], bool] = lambda: False,
    ) -> None:
        self.model: Model = new_model("MICQP-A" if aggregated else "MICQP-D")
        self._instance, self.objective = instance_of(problem), objective
        self._reduction, self._stop = reduction, stop
        self._cap = math.inf if reduction is None else reduction.cap
        is_lazy = reduction is not None and reduction.lazy
        self._on_y: dict[str, Any] = {"initial": not is_lazy, "removable": is_lazy}
        fixed = reduction or self._instance.rules
        self.x = [
            self.model.addVar(f"x_{site}", "B", lb=float(low), ub=float(not high), obj=cost)
            for site, (low, high, cost) in enumerate(
                zip(fixed.required, fixed.forbidden, objective.cost, strict=True)
            )
        ]
        names = [name for rule in rules_in(problem) for name in rule.row_names()]
        self._counted = add_rules(self.model, self._instance.rules, self.x, names)
        self.zones: list[Zone] = []
        for block in blocks:
            self.zones.append(self._add_zone(block))
            self._add_dominance(self.zones[-1], aggregated)

    def add_cuts(self, cuts: Cuts) -> None:
        """Bound each zone's share, 1 - β, by the prices of the open sites."""
        for cut, zone in enumerate(cuts.zone.tolist()):
            self._check_time()
            span = slice(cuts.start[cut], cuts.start[cut + 1])
            prices = _weighted(cuts.price[span], (self.x[site] for site in cuts.site[span]))
            self.model.addCons(self.zones[zone].beta + prices >= 1 - cuts.constant[cut])

    def solution(self, is_open: BoolArray, used: BoolArray) -> Solution:
        """Return a plan and the pairs that it uses as values of all the variables."""
        solution = self.model.createOrigSol()
        for variable, value in zip(self.x, is_open.tolist(), strict=True):
            solution[variable] = float(value)
        for variable, hits in zip(
            self._counted, self._instance.rules.cover.hits(is_open), strict=True
        ):
            solution[variable] = float(hits > 0)
        for block, y, z, beta, far, excess in self.zones:
            places = np.flatnonzero(used[block.pair])
            for place in places.tolist():
                solution[y[min(place, block.listed)]] = 1.0
            attraction = block.attraction[places]
            solution[z] = total = 1.0 + np.minimum(attraction, self._cap).sum()
            solution[beta] = 1.0 / total
            if far is not None:
                solution[far] = min(1.0, attraction[places >= block.listed].sum() / block.rest)
            if excess is not None:
                solution[excess] = min(self._excesses(attraction).sum(), (1 + self._cap) / total)
        return solution

    def _add_zone(self, block: Block) -> Zone:
        self._check_time()
        model, zone = self.model, block.zone
        sites, own = block.site[: block.listed].tolist(), block.attraction[: block.listed]
        attraction = np.minimum(own, self._cap)
        y = [model.addVar(f"y_{zone}_{site}", "B") for site in sites]
        z = model.addVar(f"z_{zone}", lb=1.0)
        beta = model.addVar(f"beta_{zone}", ub=1.0, obj=self.objective.value[zone])
        rest, far = self._add_rest(block) if block.rest else ([], None)
        beyond = 0.0 if far is None else block.rest * far
        model.addCons(beta * z >= 1, f"cone_{zone}")
        model.addCons(z - _weighted(attraction, y) - beyond == 1, f"weight_{zone}")
        for offered, site in zip(y, sites, strict=True):
            model.addCons(offered - self.x[site] <= 0, **self._on_y)
        if len(y + rest) > (most := self._instance.choice.max_offered):
            model.addCons(quicksum(y + rest) <= most, f"offered_{zone}")
        if self._reduction is not None:
            # No site adds more than it would win alone. This holds β up where y is fractional.
            alone = _weighted(attraction / (1 + attraction), y)
            model.addCons(beta + alone + beyond >= 1, f"alone_{zone}")
        excess = self._add_excess(block, y, beta) if (own > attraction).any() else None
        return Zone(block, y + rest, z, beta, far, excess)

    def _add_rest(self, block: Block) -> tuple[list[Variable], Variable]:
        """Return whether the unlisted sites are offered, and what part of their most they weigh."""
        model, part = self.model, block.attraction[block.listed :] / block.rest
        rest = model.addVar(f"rest_{block.zone}", "B")
        far = model.addVar(f"far_{block.zone}", ub=1.0)
        opened = _weighted(part, (self.x[site] for site in block.site[block.listed :]))
        model.addCons(far - rest <= 0, **self._on_y)
        model.addCons(far - opened <= 0, **self._on_y)
        return [rest], far

    def _add_excess(self, block: Block, y: list[Variable], beta: Variable) -> Variable:
        """Give back the share that capping attractions in z takes away, at most 1 / (1 + cap).

        Share is concave, so each capped site adds no more than it would alone. With one such
        site in the offer this is exact, and with several it errs upward.
        """
        unit = 1 / (1 + self._cap)
        worth = self.objective.value[block.zone] * unit
        excess = self.model.addVar(f"excess_{block.zone}", ub=1.0, obj=-worth)
        self.model.addCons(excess <= _weighted(self._excesses(block.attraction[: len(y)]), y))
        self.model.addCons(unit * excess <= beta)
        return excess

    def _excesses(self, attraction: FloatArray) -> FloatArray:
        return np.maximum(1 - (1 + self._cap) / (1 + attraction), 0.0)

    def _add_dominance(self, zone: Zone, aggregated: bool) -> None:
        model, y = self.model, zone.y
        for winner, losers in zip(y, zone.block.dominated(), strict=True):
            self._check_time()
            if not aggregated:
                for loser in losers:
                    model.addCons(winner + y[loser] <= 1, **self._on_y)
            elif losers:
                count = len(losers)
                offered = quicksum(y[loser] for loser in losers)
                model.addCons(offered + count * winner <= count, **self._on_y)
        if aggregated:
            for number, path in enumerate(zone.block.longest_paths()):
                name = f"path_{zone.block.zone}_{number}"
                model.addCons(quicksum(y[place] for place in path) <= 1, name)

    def _check_time(self) -> None:
        if self._stop():
            raise OutOfTime


def _weighted(weights: FloatArray, variables: Iterable[Variable]) -> Expr:
    return quicksum(w * variable for w, variable in zip(weights.tolist(), variables, strict=True))

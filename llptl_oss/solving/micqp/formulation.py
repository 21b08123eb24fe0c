"""The one builder of MICQP-D and MICQP-A."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from pyscipopt import Expr, Model, Variable, quicksum
from pyscipopt.scip import Solution

from llptl_heuristics.bounds.cuts.cut_set import Cuts
from llptl_heuristics.cpsat.zone_solver import OutOfTime
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray
from llptl_oss.model.problem import Problem, instance_of, rules_in
from llptl_oss.solving.micqp.blocks import Block, full_block, reduced_block
from llptl_oss.solving.micqp.driver import new_model
from llptl_oss.solving.micqp.objective import Objective
from llptl_oss.solving.scip.rows import add_rules


class Reduction(NamedTuple):
    """How a model departs from the printed one, beyond dropping useless y."""

    required: BoolArray
    forbidden: BoolArray
    cap: float = math.inf
    """The largest coefficient in z."""
    lazy: bool = False
    """Whether dominance rows wait outside SCIP's LP until they are violated."""


class _Zone(NamedTuple):
    block: Block
    y: list[Variable]
    z: Variable
    beta: Variable


class Micqp:
    """Minimise Σ d β + Σ f x subject to β z ≥ 1, z = 1 + Σ π y, y ≤ x, dominance and the rules.

    With no `reduction` this is the model that the paper prints. Variables are named by position:
    x_j, y_i_j, z_i and beta_i for zone i and site j. Raises `OutOfTime` once `stop` is true.
    """

    def __init__(
        self,
        problem: Problem,
        objective: Objective,
        *,
        aggregated: bool,
        reduction: Reduction | None,
        stop: Callable[[], bool] = lambda: False,
    ) -> None:
        self.model: Model = new_model("MICQP-A" if aggregated else "MICQP-D")
        self._instance, self._objective = instance_of(problem), objective
        self._reduction, self._stop = reduction, stop
        self._cap = math.inf if reduction is None else reduction.cap
        fixed = reduction or self._instance.rules
        self.x = [
            self.model.addVar(f"x_{site}", "B", lb=float(low), ub=float(not high), obj=cost)
            for site, (low, high, cost) in enumerate(
                zip(fixed.required, fixed.forbidden, objective.cost, strict=True)
            )
        ]
        names = [name for rule in rules_in(problem) for name in rule.row_names()]
        self._counted = add_rules(self.model, self._instance.rules, self.x, names)
        self._zones: list[_Zone] = []
        for zone in range(len(objective.value)):
            if reduction is None:
                block = full_block(problem, zone)
            else:
                block = reduced_block(problem, zone, reduction.required, reduction.forbidden)
            self._zones.append(self._add_zone(block))
            self._add_dominance(self._zones[-1], aggregated)

    def add_cuts(self, cuts: Cuts) -> None:
        """Bound each zone's share, 1 - β, by the prices of the open sites."""
        for cut, zone in enumerate(cuts.zone.tolist()):
            self._check_time()
            span = slice(cuts.start[cut], cuts.start[cut + 1])
            prices = _weighted(cuts.price[span], (self.x[site] for site in cuts.site[span]))
            self.model.addCons(self._zones[zone].beta + prices >= 1 - cuts.constant[cut])

    def solution(self, is_open: BoolArray, used: BoolArray) -> Solution:
        """Return a plan and the pairs that it uses as values of x, y, z and β."""
        solution = self.model.createSol()
        for variable, value in zip(self.x, is_open.tolist(), strict=True):
            solution[variable] = float(value)
        for variable, hits in zip(
            self._counted, self._instance.rules.cover.hits(is_open), strict=True
        ):
            solution[variable] = float(hits > 0)
        for block, y, z, beta in self._zones:
            offered = used[block.pair]
            for place in np.flatnonzero(offered):
                solution[y[place]] = 1.0
            solution[z] = 1.0 + np.minimum(block.attraction[offered], self._cap).sum()
            solution[beta] = 1.0 / solution[z]
        return solution

    def _add_zone(self, block: Block) -> _Zone:
        self._check_time()
        model, zone = self.model, block.zone
        attraction = np.minimum(block.attraction, self._cap)
        y = [model.addVar(f"y_{zone}_{site}", "B") for site in block.site.tolist()]
        z = model.addVar(f"z_{zone}", lb=1.0)
        beta = model.addVar(f"beta_{zone}", ub=1.0, obj=self._objective.value[zone])
        model.addCons(beta * z >= 1, f"cone_{zone}")
        model.addCons(z - _weighted(attraction, y) == 1, f"weight_{zone}")
        for offered, site in zip(y, block.site.tolist(), strict=True):
            model.addCons(offered - self.x[site] <= 0)
        if len(y) > self._instance.choice.max_offered:
            model.addCons(quicksum(y) <= self._instance.choice.max_offered, f"offered_{zone}")
        if self._reduction is not None:
            # No site adds more than it would win alone. This holds β up where y is fractional.
            model.addCons(beta + _weighted(attraction / (1 + attraction), y) >= 1, f"alone_{zone}")
        if (block.attraction > attraction).any():
            self._add_excess(block, y, beta)
        return _Zone(block, y, z, beta)

    def _add_excess(self, block: Block, y: list[Variable], beta: Variable) -> None:
        """Give back the share that capping attractions in z takes away, at most 1 / (1 + cap).

        Share is concave, so each capped site adds no more than it would alone. With one such
        site in the offer this is exact, and with several it errs upward.
        """
        unit = 1 / (1 + self._cap)
        worth = self._objective.value[block.zone] * unit
        excess = self.model.addVar(f"excess_{block.zone}", ub=1.0, obj=-worth)
        alone = np.maximum(1 - 1 / (1 + block.attraction) / unit, 0.0)
        self.model.addCons(excess <= _weighted(alone, y))
        self.model.addCons(unit * excess <= beta)

    def _add_dominance(self, zone: _Zone, aggregated: bool) -> None:
        model, y = self.model, zone.y
        initial = self._reduction is None or not self._reduction.lazy
        for winner, losers in zip(y, zone.block.dominated(), strict=True):
            self._check_time()
            if not aggregated:
                for loser in losers:
                    model.addCons(winner + y[loser] <= 1, initial=initial)
            elif losers:
                count = len(losers)
                offered = quicksum(y[loser] for loser in losers)
                model.addCons(offered + count * winner <= count, initial=initial)
        if aggregated:
            for number, path in enumerate(zone.block.longest_paths()):
                name = f"path_{zone.block.zone}_{number}"
                model.addCons(quicksum(y[place] for place in path) <= 1, name)

    def _check_time(self) -> None:
        if self._stop():
            raise OutOfTime


def _weighted(weights: FloatArray, variables: Iterable[Variable]) -> Expr:
    return quicksum(w * variable for w, variable in zip(weights.tolist(), variables, strict=True))

"""Running SCIP on a model of the whole problem, under a monitor's clock."""

import math
from collections.abc import Callable, Sequence
from queue import SimpleQueue

import numpy as np
from pyscipopt import SCIP_EVENTTYPE, SCIP_LPSOLSTAT, Eventhdlr, Model, Variable, quicksum
from pyscipopt.scip import Event

from llptl_heuristics.cpsat.zone_solver import ZoneSolver
from llptl_heuristics.runtime.arrays import BoolArray, owners
from llptl_heuristics.runtime.monitor import Monitor
from llptl_oss.solving.micqp.objective import Objective
from llptl_oss.solving.scip.background import optimize

_ROUNDS = 40


class _News(Eventhdlr):
    """Passes plans and bounds from SCIP's thread to the caller's."""

    def __init__(self, x: Sequence[Variable]) -> None:
        self.x = x
        self.plans: SimpleQueue[BoolArray] = SimpleQueue()
        self.least = -math.inf

    def eventinit(self) -> None:
        self.model.catchEvent(SCIP_EVENTTYPE.BESTSOLFOUND, self)
        self.model.catchEvent(SCIP_EVENTTYPE.DUALBOUNDIMPROVED, self)
        self.model.catchEvent(SCIP_EVENTTYPE.NODEINFEASIBLE, self)

    def eventexec(self, event: Event) -> None:
        """SCIP drops a node whose cone it can neither accept nor enforce, so its plan is kept."""
        if event.getType() == SCIP_EVENTTYPE.BESTSOLFOUND:
            self.plans.put(self.best_plan())
        elif event.getType() == SCIP_EVENTTYPE.DUALBOUNDIMPROVED:
            self.least = self.model.getDualbound()
        elif self.model.getLPSolstat() == SCIP_LPSOLSTAT.OPTIMAL:
            opening = np.array([self.model.getSolVal(None, site) for site in self.x])
            if np.allclose(opening, opening.round(), rtol=0, atol=1e-6):
                self.plans.put(opening > 0.5)

    def best_plan(self) -> BoolArray:
        solution = self.model.getBestSol()
        return np.array([self.model.getSolVal(solution, site) > 0.5 for site in self.x])


class Driver:
    """Solves a model whose optimum bounds the profit, and tells the monitor what is proved.

    SCIP's tolerances can flatter a plan, so each one is scored afresh. If the optimum's true
    profit leaves the gap open, that plan is excluded and the model is solved again.

    `floor` is a profit that no plan left out of the model exceeds.
    """

    def __init__(
        self,
        model: Model,
        x: Sequence[Variable],
        objective: Objective,
        solver: ZoneSolver,
        monitor: Monitor,
        floor: float = -math.inf,
    ) -> None:
        self._model, self._x, self._objective = model, x, objective
        self._solver, self._monitor, self._floor = solver, monitor, floor
        self._news = _News(x)
        model.includeEventhdlr(self._news, "news", "reports plans and bounds")

    def run(
        self, *, seed: int, prune: bool, lengthen: Callable[[BoolArray], bool] = lambda _: False
    ) -> bool:
        """Solve until the monitor is done, or until `lengthen` says that the model is outdated.

        With `prune`, SCIP looks only for plans that beat the monitor's by the target gap.
        """
        model, monitor = self._model, self._monitor
        model.setParam("randomization/randomseedshift", seed % 2**30)
        for round_ in range(_ROUNDS):
            if is_limited := prune or round_:
                self._floor = max(self._floor, monitor.cutoff())
                model.setObjlimit(self._objective.limit(self._floor))
            self._news.least = -math.inf
            if monitor.done() or not optimize(
                model, monitor, lambda: self._report(self._news.least)
            ):
                break
            self._report(model.getDualbound())
            status = model.getStatus()
            if status == "infeasible" and is_limited:
                monitor.tighten(self._floor)
            if status != "optimal" or monitor.done():
                break
            self._offer(plan := self._news.best_plan())
            if lengthen(plan):
                return True
            model.freeTransform()
            self._exclude(plan)
        return False

    def _report(self, least: float) -> None:
        """Score SCIP's new plans, and pass on what its bound on the objective proves."""
        while not self._news.plans.empty():
            self._offer(self._news.plans.get())
        if abs(least) < 1e20:
            self._monitor.tighten(max(self._objective.bound(least), self._floor))

    def _offer(self, is_open: BoolArray) -> None:
        if self._solver.instance.rules.allow(is_open):
            self._monitor.offer(is_open, profit := self._solver.profit(is_open))
            self._floor = max(self._floor, profit + self._objective.allowance)

    def _exclude(self, is_open: BoolArray) -> None:
        """Rule out a plan, and those that only close free sites or open ones that nobody uses."""
        instance = self._solver.instance
        closing, opening = is_open, ~is_open
        if instance.rules.allow(is_open):
            valued = instance.site[instance.value[owners(instance.zone_start)] > 0]
            closing = closing & (instance.cost[:, 1] > 0)
            opening = opening & (
                np.isin(np.arange(len(is_open)), valued) | (instance.cost[:, 1] < 0)
            )
        changes = quicksum(1 - self._x[site] for site in np.flatnonzero(closing).tolist())
        changes += quicksum(self._x[site] for site in np.flatnonzero(opening).tolist())
        self._model.addCons(changes >= 1)

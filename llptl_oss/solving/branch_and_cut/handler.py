"""The constraint handler that keeps SCIP's shares honest."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pyscipopt import SCIP_RESULT, Conshdlr

from llptl_heuristics.bounds.cuts.cut_set import Cuts
from llptl_heuristics.bounds.cuts.root import share_tolerance
from llptl_heuristics.bounds.cuts.separation import Separator
from llptl_heuristics.core.instance import Instance, mix_of
from llptl_heuristics.core.offers import profit_of
from llptl_heuristics.core.rounding import rounded
from llptl_heuristics.parameters import PARAMETERS
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, PlanArray
from llptl_heuristics.runtime.monitor import Monitor
from llptl_oss.solving.branch_and_cut.master import Master

_TAILING_OFF = 0.6
_TAILING_OFF_ROOT = 0.15
"""Cuts are worth another LP solve only if their depths add up to this much of the node's gap."""
_COARSENESS = 0.2
"""Cuts may be imprecise by this much of the node's gap, which makes them sparse and quick."""
_DEPTH_KEPT = 0.9
_ROUNDS_PER_NODE = 50

Answer = dict[str, Any]
Polish = Callable[[PlanArray, PlanArray], PlanArray]
"""From the best plan and a rounded LP solution, a plan that may beat both."""


def least_slack(monitor: Monitor) -> float:
    """Return the revenue by which cuts may be imprecise, however small a node's gap."""
    return _COARSENESS * (monitor.cutoff() - monitor.profit)


class ShareHandler(Conshdlr):
    """Adds violated cuts, and scores each whole-numbered LP solution itself.

    SCIP is never allowed to accept a solution, since its tolerances could flatter one. It only
    prunes against an objective limit, which follows `monitor`'s cutoff. So a finished search
    proves that no plan beats that cutoff.
    """

    def __init__(
        self,
        instance: Instance,
        master: Master,
        separator: Separator,
        first_cuts: Cuts,
        monitor: Monitor,
        polish: Polish,
        pause: Callable[[], None],
    ) -> None:
        self._instance, self._master, self._separator = instance, master, separator
        self._first_cuts, self._monitor, self._polish = first_cuts, monitor, polish
        self._node, self._rounds, self._last_point = -1, 0, np.empty(0)
        self._next_polish = 1
        self._pause, self._pause_at = pause, 0.0
        self.cutoff = monitor.cutoff()
        self.work, self.is_whole = 0.0, True
        """Its operations so far, and whether no node has been dropped in order to stop."""
        self.failure: BaseException | None = None

    def conslock(self, constraint: Any, locktype: Any, nlockspos: int, nlocksneg: int) -> None:
        locks = nlockspos + nlocksneg
        for variable in self._master.variables:
            self.model.addVarLocksType(variable, locktype, locks, locks)

    def conscheck(self, *_: Any) -> Answer:
        return {"result": SCIP_RESULT.INFEASIBLE}

    def consinitlp(self, *_: Any) -> Answer:
        self._guarded(self._start)
        return {}

    def conssepalp(self, *_: Any) -> Answer:
        return self._guarded(self._separate)

    def consenfolp(self, *_: Any) -> Answer:
        return self._guarded(self._enforce)

    def consenfops(self, *_: Any) -> Answer:
        return self._guarded(lambda: self._branch(None))

    def _guarded(self, step: Callable[[], int]) -> Answer:
        """Take the step, unless the search is over; SCIP's bound means nothing after that.

        It is over at the first proof, so that the plan does not depend on when the caller looks,
        or at an exception, which PySCIPOpt would only print.
        """
        try:
            if self.failure is None and not (self._monitor.proved() or self._monitor.finished):
                return {"result": step()}
        except BaseException as error:
            self.failure = error
        self.is_whole = False
        self.model.interruptSolve()
        return {"result": SCIP_RESULT.CUTOFF}

    def _start(self) -> int:
        self._master.use_transformed_variables()
        self._master.add_cuts(self._first_cuts, np.ones(len(self._first_cuts.zone), np.bool_))
        return SCIP_RESULT.SEPARATED

    def _separate(self) -> int:
        model, monitor = self.model, self._monitor
        pivots = model.getNLPIterations() + model.getNStrongbranchLPIterations()
        self.work = self._master.lp_work(pivots) + self._separator.work
        if abs(bound := model.getDualbound()) < 1e19:
            monitor.tighten(max(self._master.profit(bound), self.cutoff))
        if self.work > self._pause_at:
            self._pause()
            if monitor.finished:
                return SCIP_RESULT.DIDNOTRUN
            self._pause_at = self.work + min(self.work, PARAMETERS.turn)
            self._raise_cutoff()
            if self._gap() <= 0:
                return SCIP_RESULT.CUTOFF
        opening, claimed = self._master.lp_point()
        fraction = _TAILING_OFF if model.getDepth() else _TAILING_OFF_ROOT
        if self._add_cuts(opening, claimed, fraction * self._gap()):
            return SCIP_RESULT.SEPARATED
        if model.getNNodes() >= self._next_polish:
            self._next_polish = 1 + int(1.3 * model.getNNodes())
            self._offer(self._polish(monitor.plan, rounded(self._instance, mix_of(opening))) > 0)
        return SCIP_RESULT.DIDNOTFIND

    def _enforce(self) -> int:
        opening, claimed = self._master.lp_point()
        self._offer(opening > 0.5)
        if self._gap() <= 0:
            return SCIP_RESULT.CUTOFF
        if self._add_cuts(opening, claimed, 0.0):
            return SCIP_RESULT.SEPARATED
        return self._branch(opening)

    def _gap(self) -> float:
        """Return how far this node's LP value is above the cutoff."""
        return self._master.profit(self.model.getSolObjVal(None)) - self.cutoff

    def _add_cuts(self, opening: FloatArray, claimed: FloatArray, worthwhile: float) -> bool:
        """Add the deepest cuts, if together they take away `worthwhile` revenue or more."""
        node = self.model.getCurrentNode().getNumber()
        self._rounds = self._rounds + 1 if node == self._node else 0
        point = np.concatenate([opening, claimed])
        stuck = self._rounds > 0 and np.array_equal(point, self._last_point)
        self._node, self._last_point = node, point
        if stuck or self._rounds > _ROUNDS_PER_NODE:
            return False
        slack = max(_COARSENESS * self._gap(), least_slack(self._monitor))
        tolerance = share_tolerance(self._separator, slack)
        cuts, depth = self._separator.separate(opening, claimed, tolerance)
        revenue = depth * self._instance.value[cuts.zone]
        if len(revenue) == 0 or revenue.sum() < worthwhile:
            return False
        ranked = np.sort(revenue)
        least = ranked[np.searchsorted(np.cumsum(ranked), (1 - _DEPTH_KEPT) * revenue.sum())]
        return self._master.add_cuts(cuts, revenue >= least) > 0

    def _branch(self, opening: FloatArray | None) -> int:
        """No cut helps, yet the node is not pruned: split it, or score its one plan."""
        master = self._master
        free = [k for k, x in enumerate(master.x) if x.getLbLocal() < x.getUbLocal() - 0.5]
        if not free:
            is_open = self._separator.instance.rules.required.copy()
            is_open[master.sites] = [x.getLbLocal() > 0.5 for x in master.x]
            self._offer(is_open)
            return SCIP_RESULT.CUTOFF
        chosen = free[0]
        if opening is not None:
            values = opening[master.sites[free]]
            chosen = free[int(np.argmax(np.abs(values - values.round()) + 1e-12 * values))]
        self.model.branchVar(master.x[chosen])
        return SCIP_RESULT.BRANCHED

    def _offer(self, is_open: BoolArray) -> None:
        instance, monitor = self._instance, self._monitor
        if instance.rules.allow(is_open) and monitor.offer(is_open, profit_of(instance, is_open)):
            self._raise_cutoff()

    def _raise_cutoff(self) -> None:
        if self._monitor.cutoff() > self.cutoff:
            self.cutoff = self._monitor.cutoff()
            self.model.setObjlimit(self._master.objective(self.cutoff))

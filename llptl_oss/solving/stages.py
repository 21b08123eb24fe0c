"""Which methods work on one problem, and in what order."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from llptl_heuristics.bounds.fixings import Fixings
from llptl_heuristics.bounds.prices.repricing import Repricing
from llptl_heuristics.core.instance import Instance
from llptl_heuristics.runtime.arrays import PlanArray
from llptl_heuristics.runtime.monitor import Clock, Monitor
from llptl_heuristics.runtime.threads import ThreadPool
from llptl_heuristics.schedule import Context, Schedule, report_first_bounds
from llptl_heuristics.uncapacitated import Uncapacitated
from llptl_oss.model.plan import Plan
from llptl_oss.model.problem import Problem, dominance_of, room_for, sizes_of
from llptl_oss.model.run import Settings

if TYPE_CHECKING:
    from llptl_heuristics.cpsat.zone_solver import ZoneSolver


class Stages:
    """One run. Every stage reports to `monitor`, and returns at once if that is done."""

    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        clock: Clock,
        start: tuple[Instance, PlanArray],
        on_change: Callable[[Monitor], None],
    ) -> None:
        self._problem, self._settings, (stored, plan) = problem, settings, start
        allowance = float((stored.value * np.minimum(stored.tail, 1.0)).sum())
        self._instance = stored._replace(tail=np.zeros_like(stored.tail))
        self.monitor = Monitor(clock, settings.gap, plan, -math.inf, on_change, allowance)

    def run(self) -> Plan:
        """Return the best plan."""
        problem, settings, monitor = self._problem, self._settings, self.monitor
        tree = self._branch_and_cut if settings.method == "cuts" else None
        zones, fixings = None, Fixings(self._instance, monitor)
        is_plain = settings.plain or settings.method == "cvx-d"
        with ThreadPool(settings.threads, monitor.clock) as pool:
            if sizes := sizes_of(problem):
                from llptl_heuristics.capacity.capacitated import Capacitated
                from llptl_oss.model.sized.sized_plan import SizedPlan

                room = room_for(problem, sizes)
                sized = Capacitated(
                    Context(self._instance, monitor, settings.seed, pool), tree, room
                )
                Schedule(sized).run()
                return SizedPlan(problem, sizes, monitor.plan, sized.best)
            revenue = Uncapacitated(Context(self._instance, monitor, settings.seed, pool), tree)
            if is_plain or problem.dominance or settings.zone_solver == "cp-sat":
                from llptl_heuristics.cpsat.zone_solver import ZoneSolver

                always = settings.zone_solver == "cp-sat"
                zones = ZoneSolver(self._instance, dominance_of(problem), always)
                monitor.offer(monitor.plan, zones.profit(monitor.is_open))
                report_first_bounds(revenue)
            if zones and not is_plain:
                self._search_with_cp_sat(zones)
            if tree or not zones:
                (schedule := Schedule(revenue)).run()
                fixings = schedule.fixings
        if settings.mode == "exact" and not tree and not monitor.done():
            self._run_formulation(None if is_plain else fixings)
        return Plan(problem, monitor.is_open, problem.restricted, zones)

    def _search_with_cp_sat(self, zones: "ZoneSolver") -> None:
        """Before an exact method, the search leaves it half of the time."""
        from llptl_heuristics.paired import Paired

        monitor, settings = self.monitor, self._settings
        clock = Clock(monitor.clock.remaining() / (1 + (settings.mode == "exact")), monitor.clock)

        def follow(own: Monitor) -> None:
            monitor.offer(*own.best())
            monitor.tighten(own.bound, allowed_for=True)

        own = Monitor(clock, settings.gap, monitor.plan, -math.inf, follow, monitor.allowance)
        with ThreadPool(1, clock) as pool:
            Paired(Context(self._instance, own, settings.seed, pool), zones, settings.threads).run()

    def _branch_and_cut(self, run: Schedule, prices: Repricing, work: float) -> bool:
        from llptl_oss.solving.branch_and_cut import tree

        revenue = run.revenue
        return tree.run(revenue.instance, prices, run.polished, revenue.pool, revenue.seed, work)

    def _run_formulation(self, fixings: Fixings | None) -> None:
        """With no `fixings` to start from, the model is the paper's own."""
        problem, settings, monitor = self._problem, self._settings, self.monitor
        if settings.method == "cvx-d":
            from llptl_oss.solving.micqp import cvx

            cvx.run(problem, monitor, seed=settings.seed)
            return
        from llptl_heuristics.bounds.cuts.root import strengthen
        from llptl_oss.solving.micqp import methods

        root = None if fixings is None else strengthen(fixings)
        if not monitor.done():
            aggregated = settings.method == "micqp-a"
            methods.run(problem, monitor, aggregated=aggregated, root=root, seed=settings.seed)

"""Parts of a run, set up without the rest."""

from llptl_heuristics.core.offers import profit_of
from llptl_heuristics.runtime.monitor import Clock, Monitor
from llptl_heuristics.solver import Context
from llptl_heuristics.uncapacitated import Uncapacitated


class Stubborn(Monitor):
    """Keeps its first plan, so that there are better ones for a wrong step to cut off."""

    def offer(self, plan, profit):
        return False


def solver_at(instance, plan, pool, gap=0, kind=Monitor):
    """Return a solver that has scored one plan, and reported its first bounds."""
    monitor = kind(Clock(60), gap, plan, profit_of(instance, plan))
    solver = Uncapacitated(Context(instance, monitor, 0, pool))
    solver.report_first_bounds()
    return solver

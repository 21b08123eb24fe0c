"""`build_micqp`: the paper's model in PySCIPOpt, for users to add to."""

from collections.abc import Callable, Iterable

from pyscipopt import Model, Variable

from llptl_oss import checks
from llptl_oss.checks import Id
from llptl_oss.errors import InputError
from llptl_oss.model.evaluation import evaluate
from llptl_oss.model.plan import Plan
from llptl_oss.model.problem import Problem
from llptl_oss.solving.handover.models import Handover
from llptl_oss.solving.micqp.formulation import Micqp


class MicqpModel:
    """A PySCIPOpt model that minimises the negative of the profit, and its variables by id.

    Attributes:
        model: Add to it, and call its `optimize`.
        x: By site: whether it opens.
        y: By zone and site, where the site can bring the zone's revenue: whether it is offered.
        z, beta: By zone: 1 plus the attraction that it is offered, and the share that is lost.
    """

    def __init__(self, problem: Problem, micqp: Micqp) -> None:
        zones, sites = dict(zip(problem.zone_ids, micqp.zones, strict=True)), problem.site_ids
        self._problem, self._allowance = problem, micqp.objective.allowance
        self.model: Model = micqp.model
        self.x: dict[Id, Variable] = dict(zip(sites, micqp.x, strict=True))
        self.y: dict[tuple[Id, Id], Variable] = {
            (name, sites[site]): y
            for name, zone in zones.items()
            for site, y in zip(zone.block.site.tolist(), zone.y, strict=True)
        }
        self.z: dict[Id, Variable] = {name: zone.z for name, zone in zones.items()}
        self.beta: dict[Id, Variable] = {name: zone.beta for name, zone in zones.items()}

    def plan(self) -> Plan:
        """Score the open sites of SCIP's best solution, as `evaluate` does."""
        self._require_a_solution()
        sites = [site for site, x in self.x.items() if self.model.getVal(x) > 0.5]
        return evaluate(self._problem, sites)

    def bound(self) -> float:
        """Return the most that any plan of the model can earn, as far as SCIP has proved."""
        self._require_a_solution()
        least = self.model.getDualbound()
        return float("inf") if self.model.isInfinity(-least) else self._allowance - float(least)

    def _require_a_solution(self) -> None:
        if (status := self.model.getStatus()) == "infeasible":
            raise InputError("No plan meets both the problem's rules and the added constraints.")
        if status == "unknown":
            raise InputError("The model has not been solved. Call its model.optimize() first.")
        if not self.model.getNSols():
            raise InputError(f"SCIP stopped ({status}) before it found a plan. Allow it more.")


def build_micqp(
    problem: Problem,
    *,
    method: str = "micqp-a",
    warm_start: Iterable[Id] | None = None,
    gap: float = 1e-4,
    time_limit: float = 60,
    seed: int = 0,
    threads: int = 1,
    progress: Callable[[str], None] | None = None,
) -> MicqpModel:
    """Return a MICQP with a warm start and cuts. It stays correct under added constraints.

    Args:
        method: "micqp-a" or "micqp-d".
        warm_start: Ids of the sites of the plan to start from. By default, the search finds one.
            SCIP drops a start that breaks an added constraint.
        gap: SCIP stops once its plan is proved to be within this part of the best profit.
        time_limit, seed, threads: For the search, and again for the cuts. SCIP has no limit.
        progress: Called with the stage in words.

    Raises:
        InputError: For a bad option, or a model that is too large.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"build_micqp takes a Problem, not {type(problem).__name__}.")
    gap = checks.number("gap", gap)
    handover = Handover(problem, method, warm_start, time_limit, seed, threads, progress)
    model = (micqp := handover.extensible()).model
    model.addObjoffset(-micqp.objective.total)
    model.addSol(handover.solution(micqp))
    model.setParams({"limits/gap": gap, "limits/absgap": micqp.objective.allowance})
    model.setParam("misc/catchctrlc", True)
    return MicqpModel(problem, micqp)

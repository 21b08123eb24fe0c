"""The methods `micqp-d` and `micqp-a`."""

from contextlib import suppress
from typing import NamedTuple

from llptl_heuristics.cpsat.zone_solver import OutOfTime, ZoneSolver
from llptl_heuristics.runtime.arrays import BoolArray
from llptl_heuristics.runtime.monitor import Monitor
from llptl_heuristics.uncapacitated import Uncapacitated
from llptl_oss.errors import InputError, warn
from llptl_oss.model.internals import dominance_of, instance_of
from llptl_oss.model.problem import Problem
from llptl_oss.solving.micqp import refusals
from llptl_oss.solving.micqp.blocks import LARGEST_ATTRACTION, full_blocks, reduced_blocks
from llptl_oss.solving.micqp.driver import Driver
from llptl_oss.solving.micqp.formulation import Micqp, Reduction
from llptl_oss.solving.micqp.objective import scaled_objective
from llptl_oss.solving.micqp.settings import branch_on_sites
from llptl_oss.solving.micqp.short_lists import ShortLists
from llptl_oss.solving.micqp.strengthening import strengthening
from llptl_oss.solving.micqp.user_cuts import add_user_cuts


class Aids(NamedTuple):
    """A benchmark leaves each out in turn."""

    cuts: bool = True
    least_listed: int = 4
    """Of a zone's sites. More make each LP slower, and fewer must be lengthened more often."""


_ALL_AIDS = Aids()


def check(problem: Problem, method: str, *, plain: bool) -> None:
    """Raise `InputError` for a problem that this method cannot honour."""
    name = "Plain " * plain + method.upper()
    refusals.refuse_unrestricted(problem, name)
    if plain:
        refusals.refuse_too_large(problem, name, method == "micqp-a")
        refusals.refuse_huge_attractions(problem, name)


def run_as_printed(problem: Problem, monitor: Monitor, method: str, seed: int) -> None:
    """Solve until the monitor is done."""
    instance, blocks = instance_of(problem), full_blocks(problem)
    zones = ZoneSolver(instance, dominance_of(problem), always=False)
    objective, aggregated = scaled_objective(instance, monitor.plan), method == "micqp-a"
    with suppress(OutOfTime):
        micqp = Micqp(
            problem, objective, blocks, aggregated=aggregated, reduction=None, stop=monitor.done
        )
        Driver(micqp.model, micqp.x, objective, zones, monitor).run(seed=seed, prune=False)


def run(problem: Problem, solver: Uncapacitated, method: str, aids: Aids = _ALL_AIDS) -> None:
    """Go on from a solver's plan until its monitor is done, with longer lists if need be."""
    instance, monitor, aggregated = instance_of(problem), solver.monitor, method == "micqp-a"
    zones, stop = ZoneSolver(instance, dominance_of(problem), always=False), monitor.done
    with suppress(OutOfTime):
        monitor.method = "prices"
        root, separator, *_ = strengthening(solver, zones)
        monitor.method = method
        reduction = Reduction(root.required, root.forbidden, LARGEST_ATTRACTION, lazy=True)
        whole = reduced_blocks(problem, root.required, root.forbidden, stop)
        lists = ShortLists(whole, instance.choice, aids.least_listed)

        def lengthen(is_open: BoolArray) -> bool:
            return lists.fit(is_open, zones.best_offers(is_open, stop)[0])

        lengthen(monitor.is_open)
        is_outdated, objective = True, scaled_objective(instance, monitor.plan)
        while is_outdated and not stop():
            try:
                refusals.refuse_too_large(
                    problem, method.upper(), aggregated, blocks := lists.blocks()
                )
            except InputError as error:
                warn(str(error))
                return
            micqp = Micqp(
                problem, objective, blocks, aggregated=aggregated, reduction=reduction, stop=stop
            )
            branch_on_sites(micqp.model, micqp.x)
            if aids.cuts:
                micqp.add_cuts(root.cuts)
                add_user_cuts(micqp, separator, zones)
            driver = Driver(micqp.model, micqp.x, objective, zones, monitor, root.cutoff)
            is_outdated = driver.run(seed=solver.seed, prune=True, lengthen=lengthen)

"""Each kind of model that is handed over, and its start."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

import numpy as np
from pyscipopt.scip import Solution

from llptl_heuristics.bounds.fixings import Fixings
from llptl_heuristics.core.presolve import presolved
from llptl_heuristics.cpsat.zone_solver import ZoneSolver
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray
from llptl_heuristics.runtime.monitor import Clock, Monitor
from llptl_heuristics.runtime.threads import ThreadPool
from llptl_heuristics.solver import Context
from llptl_heuristics.uncapacitated import Uncapacitated
from llptl_oss import checks
from llptl_oss.checks import Id
from llptl_oss.errors import InputError
from llptl_oss.model.internals import dominance_of, instance_of, rules_broken_by
from llptl_oss.model.plan_internals import open_mask
from llptl_oss.model.problem import Problem, given_plan
from llptl_oss.model.text import wording
from llptl_oss.solving.first_plan import presolved_start
from llptl_oss.solving.micqp import refusals
from llptl_oss.solving.micqp.blocks import (
    LARGEST_ATTRACTION,
    Block,
    full_blocks,
    reduced_block,
    reduced_blocks,
)
from llptl_oss.solving.micqp.formulation import Micqp, Reduction
from llptl_oss.solving.micqp.objective import printed_objective
from llptl_oss.solving.micqp.settings import branch_on_sites
from llptl_oss.solving.micqp.short_lists import ShortLists
from llptl_oss.solving.micqp.strengthening import Strengthening, strengthening
from llptl_oss.solving.micqp.user_cuts import add_user_cuts
from llptl_oss.solving.options import checked_settings
from llptl_oss.solving.solver import running
from llptl_oss.solving.stages import best_plan

_LEAST_SECONDS, _WAIT, _NOTABLE = 3.0, 3.0, 1e-3
"""The search for a start ends at `_WAIT` times the time of its last gain of `_NOTABLE`."""
_LEAST_LISTED, _FEW_PAIRS = 8, 2000
"""Nobody can lengthen a file's lists, so they start longer. A model of so few y keeps them all."""


class Handover:
    """Checks its options at once. Each method then builds one kind of model."""

    def __init__(
        self,
        problem: Problem,
        method: str,
        warm_start: Iterable[Id] | None,
        time_limit: float,
        seed: int,
        threads: int,
        progress: Callable[[str], None] | None,
    ) -> None:
        if problem.size_ids:
            raise InputError(
                "A MICQP cannot honour capacity: it gives each zone one offer, and lockers that "
                "fill up need a mix. Leave out capacity and sizes, or use solve."
            )
        if problem.goal != "profit":
            raise InputError(
                f"A MICQP is handed over for profit only, not for the goal {problem.goal}. Add "
                "--goal profit, or use solve."
            )
        self._name = checks.one_of("method", method, ["micqp-a", "micqp-d"]).upper()
        refusals.refuse_unrestricted(problem, self._name)
        refusals.refuse_infinite_numbers(problem)
        self._settings = checked_settings(
            problem, "heuristic", None, "auto", False, time_limit, 1e-4, seed, threads
        )
        self._problem, self._instance = problem, instance_of(problem)
        self._aggregated, self._say = method == "micqp-a", progress or (lambda _: None)
        self._zones = ZoneSolver(self._instance, dominance_of(problem), always=False)
        self._start = None if warm_start is None else _checked_plan(problem, warm_start)

    def as_printed(self) -> Micqp:
        refusals.refuse_too_large(self._problem, self._name, self._aggregated)
        return self._built(full_blocks(self._problem), None)

    def general(self) -> Micqp:
        """It drops only the y that are useless under the rules."""
        rules = self._instance.rules
        self._refuse_whole_lists(rules.required)
        self.start()
        blocks = reduced_blocks(self._problem, rules.required, rules.forbidden)
        return self._built(blocks, Reduction(rules.required, rules.forbidden))

    def tight(self) -> Micqp:
        """Its fixed sites and cuts hold for every plan that is as good as the start."""
        with self._strengthened(Fixings) as found:
            root, cuts = found.root, found.sampled_cuts(self._settings.seed)
        whole = reduced_blocks(self._problem, root.required, root.forbidden)
        least = max(_LEAST_LISTED, _FEW_PAIRS // len(whole))
        lists = ShortLists(whole, self._instance.choice, least)
        lists.fit_second_best(self.start())
        lists.fit(self.start(), self._zones.best_offers(self.start())[0])
        blocks = lists.blocks()
        refusals.refuse_too_large(self._problem, self._name, self._aggregated, blocks)
        micqp = self._built(blocks, Reduction(root.required, root.forbidden, LARGEST_ATTRACTION))
        micqp.add_cuts(cuts)
        return micqp

    def extensible(self) -> Micqp:
        """Its lists are whole, and its cuts hold for every plan."""
        rules = self._instance.rules
        self._refuse_whole_lists(nothing := np.zeros_like(rules.required))
        with self._strengthened(_NoFixings) as found:
            found.separator.stop = np.zeros(1, dtype=np.bool_)
        blocks = reduced_blocks(self._problem, nothing, rules.forbidden)
        reduction = Reduction(rules.required, rules.forbidden, LARGEST_ATTRACTION, lazy=True)
        micqp = self._built(blocks, reduction)
        micqp.add_cuts(found.root.cuts)
        branch_on_sites(micqp.model, micqp.x)
        add_user_cuts(micqp, found.separator, self._zones)
        return micqp

    def solution(self, micqp: Micqp) -> Solution:
        return micqp.solution(self.start(), self._zones.best_offers(self.start())[1])

    def start(self) -> BoolArray:
        """Return the given plan, or search for one until it has stopped improving."""
        if self._start is None:
            clock, notable = Clock(self._settings.time_limit), -math.inf

            def follow(monitor: Monitor) -> None:
                nonlocal notable
                self._say(f"searching for a start: profit {wording.amount(monitor.profit)}")
                if monitor.profit > notable:
                    notable = monitor.profit + _NOTABLE * abs(monitor.profit)
                    seconds = max(_LEAST_SECONDS, _WAIT * clock.seconds())
                    clock.time_limit = min(seconds, self._settings.time_limit)

            with _interruptible(clock):
                first = presolved_start(self._problem, None, clock)
                plan = best_plan(self._problem, self._settings, clock, first, follow)[0]
            self._start = open_mask(plan)
        return self._start

    @contextmanager
    def _strengthened(self, kind: type[Fixings]) -> Iterator[Strengthening]:
        start, clock = self.start(), Clock(self._settings.time_limit)
        self._say("finding cuts")
        rules = presolved(self._instance.rules)
        assert rules is not None
        instance = self._instance._replace(rules=rules)
        # With a profit just below its own, no bound can rule the start out.
        profit = self._zones.profit(start)
        below = profit - 1e-6 * (abs(profit) + float(instance.value.sum()))
        monitor = Monitor(clock, 0.0, start, below)
        with _interruptible(clock), ThreadPool(self._settings.threads, clock) as pool:
            solver = Uncapacitated(Context(instance, monitor, self._settings.seed, pool))
            solver.fixings = kind(instance, monitor)
            solver.report_first_bounds()
            yield strengthening(solver, self._zones)

    def _refuse_whole_lists(self, required: BoolArray) -> None:
        problem, forbidden = self._problem, self._instance.rules.forbidden
        sample = [reduced_block(problem, z, required, forbidden) for z in refusals.sample(problem)]
        refusals.refuse_too_large(problem, self._name, self._aggregated, sample)

    def _built(self, blocks: Iterable[Block], reduction: Reduction | None) -> Micqp:
        self._say("building the model")
        objective = printed_objective(self._instance)
        return Micqp(
            self._problem, objective, blocks, aggregated=self._aggregated, reduction=reduction
        )


class _NoFixings(Fixings):
    def fix(self, bound: float, regret: FloatArray) -> None:
        self.report(bound)


@contextmanager
def _interruptible(clock: Clock) -> Iterator[None]:
    with running(clock):
        yield
    if clock.interrupted:
        raise KeyboardInterrupt


def _checked_plan(problem: Problem, sites: Iterable[Id]) -> BoolArray:
    is_open = given_plan(problem, "warm_start", sites) != 0
    if broken := rules_broken_by(problem, is_open):
        raise InputError(f"The warm start breaks the rules: {'; '.join(broken)}.")
    return is_open

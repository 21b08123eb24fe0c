"""The rule for whose turn it is, on made-up tasks."""

import math
from collections import Counter
from itertools import count, islice

import numpy as np
import pytest

from llptl_heuristics.parameters import PARAMETERS
from llptl_heuristics.runtime.monitor import Clock, Monitor
from llptl_heuristics.schedule import Phase, Task, Turn, take_turns

WORK = 1e9


class Run:
    def __init__(self):
        self.monitor, self.taken = Monitor(Clock(math.inf), 0, np.zeros(1), 100.0), []
        self.monitor.tighten(200.0)

    def task(self, name, fall=0.0, rise=0.0, work=WORK, turns=None, **options):
        """Each turn lowers its bound, and raises the profit, by so much."""

        def steps():
            for step in islice(count(1), turns):
                self.taken.append(name)
                self.monitor.offer(np.zeros(1), self.monitor.profit + rise)
                self.monitor.tighten(bound := 200 - fall * step if fall else math.inf)
                yield Turn(work, bound)

        return Task(name, steps(), **options)

    def shares(self, *tasks, turns=1000):
        list(islice(take_turns([Phase("only", tasks)], self.monitor), turns))
        return {name: taken / turns for name, taken in Counter(self.taken).items()}


def test_idle_tasks_share_the_work_alike_whatever_the_length_of_their_turns():
    run = Run()
    shares = run.shares(run.task("short"), run.task("long", work=4 * WORK))
    assert shares == pytest.approx({"short": 0.8, "long": 0.2}, abs=0.01)


def test_an_idle_task_keeps_its_least_share_beside_one_that_closes_the_gap(tuned):
    tuned(hope=1e-9)
    run = Run()
    shares = run.shares(run.task("bound", fall=0.05), run.task("idle"))
    assert shares["idle"] == pytest.approx(PARAMETERS.least_share, abs=0.01)


def test_the_rest_goes_by_gain_in_which_a_better_plan_weighs_more(tuned):
    tuned(hope=1e-9, least_share=0.1, plan_weight=30)
    run = Run()
    shares = run.shares(run.task("bound", fall=0.001), run.task("search", rise=0.0001))
    assert shares["search"] == pytest.approx(0.1 + 0.8 * 3 / 4, abs=0.01)


def test_a_dear_first_turn_waits_until_the_others_have_done_as_much():
    run = Run()
    run.shares(run.task("search"), run.task("tree", first_work=5.5 * WORK), turns=12)
    assert run.taken.index("tree") in (5, 6)


def test_a_phase_ends_with_its_first_task_or_its_condition_and_the_run_with_a_proof():
    run = Run()
    phases = [
        Phase("first", [run.task("a", turns=3), run.task("b", turns=1)]),
        Phase("second", [run.task("c")], lambda: run.taken.count("c") == 2),
        Phase("third", [run.task("d", fall=50)]),
        Phase("fourth", [run.task("e")]),
    ]
    list(take_turns(phases, run.monitor))
    assert Counter(run.taken) == {"a": 3, "b": 1, "c": 2, "d": 2}

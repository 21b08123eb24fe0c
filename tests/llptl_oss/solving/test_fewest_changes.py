"""Of plans that earn the same, the one nearest today's network is given."""

import numpy as np
import pandas as pd
import pytest

from llptl_heuristics.runtime.monitor import Clock
from llptl_oss import Assumptions, Problem, evaluate, read_territory, rollout, solve
from llptl_oss.solving.fewest_changes import with_fewest_changes

PULL = [[3, 0.1, 0], [0, 0, 1]]
"""Site 0 dominates site 1 and wins 75. Site 2 wins 50."""


@pytest.mark.parametrize("mode", ["exact", "heuristic"])
@pytest.mark.parametrize("more", [{}, {"capacity": 80}, {"restricted": False}, {"max_new": 1}])
def test_a_free_locker_stays_open(mode, more):
    result = solve(Problem(100, PULL, 1, [20, 0, 20], 2, today=[0, 1], **more), mode)
    assert (result.open_sites, result.profit) == ([0, 1, 2], pytest.approx(85))


def test_it_closes_where_a_rule_needs_its_place():
    result = solve(Problem(100, PULL, 1, [20, 0, 20], 2, today=[0, 1], max_sites=2))
    assert (result.open_sites, result.profit) == ([0, 2], pytest.approx(85))


def test_it_closes_where_it_would_hide_better_sites():
    problem = Problem(100, [[1.6, 1, 1, 1]], 1, 0, 0.5, today=[0], restricted=False)
    assert solve(problem).open_sites == [1, 2, 3]


@pytest.mark.parametrize(
    ("pull", "cost", "found", "kept"),
    [
        ([1, 0], [50, 9], [], [0]),  # it breaks even
        ([1, 0], [51, 9], [], []),
        ([1, 1], [40, 40], [1], [0]),  # a twin took its place
        ([1, 2], [40, 40], [1], [1]),
        ([1, 0], [40, 0], [0, 1], [0]),  # a useless site was opened
    ],
)
def test_only_a_change_that_gains_nothing_is_undone(pull, cost, found, kept):
    plan = evaluate(Problem(100, [pull], 1, cost, 2, today=[0]), found)
    assert with_fewest_changes([plan], Clock(np.inf))[0].open_sites == kept


def test_a_free_locker_stays_open_in_every_phase():
    zones = pd.DataFrame({"id": ["e", "w"], "demand": 500, "x": [1, 21], "y": 1})
    sites = pd.DataFrame({"id": [*"abc"], "cost": [20, 0, 20], "x": [1, 1, 21], "y": [1, 4, 1]})
    territory = read_territory(zones, sites, distance_unit="km")
    found = rollout(territory, Assumptions(today=["a", "b"]), max_new=[0, 1])
    assert [plan.open_sites for plan in found.phases] == [["a", "b"], ["a", "b", "c"]]

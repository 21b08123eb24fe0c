"""Phases that share their attractions are the problems that each would be on its own."""

import time
import warnings

import numpy as np
import pandas as pd
import pytest

from llptl_oss import (
    Assumptions,
    InputError,
    Segment,
    build_problem,
    evaluate,
    rollout,
    write_rollout,
)
from llptl_oss.model.internals import instance_of
from llptl_oss.studies import phasing
from llptl_oss.territory.building import attraction
from llptl_oss.territory.building.build import build_phases
from llptl_oss.territory.datasets import scatter

TOWN = scatter(20, 8, 4)
MIXED = [Segment("near", share=0.7, alpha=2), Segment("far", share=0.3)]


@pytest.mark.parametrize("more", [{}, {"segments": MIXED}, {"capacity": 900}])
def test_each_phase_scores_and_judges_plans_as_if_built_alone(more):
    base = Assumptions(cost=100, cover_distance=1, min_spacing=0.8, today=[0], required=[1], **more)
    given = {"max_new": [1, 3, None], "max_sites": [None, 3, 6], "budget": [200, 500, 400]}
    cases = phasing.phase_cases(
        base, given | {"cover": [0.2, None, 0.6], "demand_factor": [2, 1, 3]}
    )
    phases, rng = build_phases(TOWN, cases, 1, None), np.random.default_rng(0)
    for shared, case in zip(phases, cases, strict=True):
        assert instance_of(shared).attraction is instance_of(phases[0]).attraction
        alone = build_problem(TOWN, case)
        for is_open in rng.random((8, 8)) < 0.4:
            ours, theirs = (evaluate(p, np.flatnonzero(is_open)) for p in (shared, alone))
            assert (ours.profit, ours.broken_rules) == (theirs.profit, theirs.broken_rules)
            assert instance_of(shared).rules.allow(is_open) == (not theirs.broken_rules)
            pd.testing.assert_frame_equal(ours.zones, theirs.zones)
            pd.testing.assert_frame_equal(ours.segments, theirs.segments)


def test_the_phases_keep_every_pair_that_any_of_them_needs(monkeypatch):
    monkeypatch.setattr(attraction, "KEEP_ALL_PAIRS", 0)
    city, cases = scatter(50, 400, 40), [Assumptions(cost=1, max_sites=n) for n in (400, 1)]
    loose, strict = (build_problem(city, case).attraction.nnz for case in cases)
    assert loose < strict == build_phases(city, cases, 1, None)[0].attraction.nnz


def test_a_later_phase_whose_numbers_cannot_be_met_is_refused():
    with pytest.raises(InputError, match="2 required sites cost 200; the budget is 150"):
        rollout(TOWN, Assumptions(cost=100, required=[0, 1]), budget=[300, 150])


def test_building_counts_against_the_clock(monkeypatch):
    monkeypatch.setattr(phasing, "build_phases", lambda *a: time.sleep(0.3) or build_phases(*a))
    assert rollout(TOWN, Assumptions(cost=100), max_new=[1, 1]).seconds >= 0.3


def test_the_most_phases_are_written_without_a_warning(tmp_path):
    found = rollout(TOWN, Assumptions(cost=100), max_new=[2] * phasing.MOST_PHASES)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        write_rollout(tmp_path, found, TOWN)
    assert pd.read_csv(tmp_path / "rollout_sites.csv")["open_50"].sum() == 2

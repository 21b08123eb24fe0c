import math
from dataclasses import replace

import pytest

from llptl_oss import Progress
from llptl_oss.model.text.summary import describe
from tests.outcomes import small_plan, small_result

PROFIT = 145


def summary(history, status="time_limit", **settings):
    result = small_result(status=status, bound=history[-1][2])
    history = tuple(Progress(*step) for step in history)
    settings = replace(result.settings, **settings)
    return replace(result, seconds=60, history=history, settings=settings).summary()


@pytest.fixture(autouse=True)
def four_cores(monkeypatch):
    monkeypatch.setattr("loky.cpu_count", lambda: 4)


@pytest.mark.parametrize(
    ("halfway", "words"),
    [
        (174, "Halfway, the gap was 20.00%: more time should narrow it"),
        (159.6, "Halfway, the gap was 10.07%: only far more time"),
        (math.inf, "A longer time limit should narrow the gap"),
    ],
)
def test_more_time_is_advised_by_how_the_gap_fell(halfway, words):
    text = summary([(20, PROFIT, halfway), (60, PROFIT, 159.5)])
    assert "No plan can beat it by more than 10.00%" in text
    assert words in text


def test_a_plan_that_stood_for_half_the_run_says_so():
    assert "found after 20 s, and nothing since" in summary([(20, PROFIT, 170), (60, PROFIT, 160)])
    assert "nothing since" not in summary([(20, 140, 170), (60, PROFIT, 160)])


def test_idle_cores_are_named_only_where_threads_would_use_them():
    history = [(60, PROFIT, 160)]
    assert "It used 1 of this machine's 4 cores" in summary(history)
    assert "cores" not in summary(history, threads=4)
    assert "cores" not in summary(history, method="micqp-a")


def test_a_run_that_ended_by_itself_is_not_told_to_wait():
    history = [(60, PROFIT, 160)]
    assert "Exact mode goes on" in summary(history, "feasible", mode="heuristic", method=None)
    assert "can prove no more" in summary(history, "feasible")


def test_a_proved_or_given_plan_gets_no_advice():
    for text in (summary([(60, PROFIT, PROFIT)], "optimal"), describe(small_plan())):
        assert "narrow" not in text
        assert "cores" not in text

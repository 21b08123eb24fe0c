"""Zones of margin 0 use the room that the others leave. Each zone would send half its demand."""

import pytest

from llptl_oss import Problem, evaluate, solve
from llptl_oss.model.sized import appraisal
from llptl_oss.outputs.report.page import report_html


@pytest.mark.parametrize(
    ("capacity", "margin", "won"),
    [
        (500, [0, 0], [100, 30]),
        (500, [0, 2], [100, 30]),
        (70, [0, 2], [40, 30]),
        (20, [0, 2], [0, 20]),
    ],
)
def test_they_are_served_after_those_who_pay(capacity, margin, won):
    problem = Problem(
        [200, 60], [[1], [1]], 1, 5, 2, margin=margin, capacity=capacity, required=[0]
    )
    for plan in (solve(problem).plan, evaluate(problem, [0])):
        assert plan.zones["demand_won"].tolist() == pytest.approx(won, abs=1e-6)
        assert plan.profit == pytest.approx(margin[1] * won[1] - 5)
        assert plan.full_sites == [0] * (capacity < 130)
        assert plan.demand_lost == pytest.approx(130 - sum(won))
        site = plan.sites.iloc[0]
        figures = [site["demand"], site["demand_added"], site["turned_away"]]
        assert figures == pytest.approx([sum(won), sum(won), 130 - sum(won)])


def test_a_full_locker_is_hidden_from_them_and_its_neighbour_is_not():
    problem = Problem([200, 90], [[1, 0], [4, 2]], 1, 0, 2, margin=[1, 0], capacity=[50, 1000])
    choices = evaluate(problem, [0, 1]).choices
    assert choices[["zone", "site"]].to_numpy().tolist() == [[0, 0], [1, 1]]
    assert choices["demand"].tolist() == pytest.approx([50, 90 * 2 / 3])
    assert choices["time_offered"].tolist() == pytest.approx([0.5, 1])


def test_what_a_site_adds_is_left_empty_where_serving_them_again_is_too_much_work(monkeypatch):
    plan = evaluate(
        Problem([200, 60], [[1, 2], [2, 1]], 1, 5, 2, margin=0, capacity=[50, 120]), [0, 1]
    )
    monkeypatch.setattr(appraisal, "MOST_WORK", 2 * plan._allocation.work)
    assert plan.sites["loss_if_closed"].tolist() == [-5, -5]
    assert plan.sites["demand_added"].isna().all()
    assert ">nan<" not in report_html(plan)

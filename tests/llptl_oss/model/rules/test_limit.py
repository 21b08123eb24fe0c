import math
import pickle

import numpy as np
import pandas as pd
import pytest

from llptl_oss import InputError, InputWarning, Limit, Problem, evaluate, export_model, solve
from llptl_oss.solving import feasibility
from tests.cases import random_case
from tests.enumeration import allowed, optimum


def three_sites(*limits, **options):
    """Each site has a zone of its own, and earns 40, 20 and -5."""
    ids = {"site_ids": ["A", "B", "C"]}
    return Problem([100, 60, 10], np.eye(3), 1, 10, 2, limits=limits, **ids | options)


@pytest.mark.parametrize(
    "weights", [[1, 1, 0], {"A": 1, "B": 1}, pd.Series({"C": 0, "B": 1, "A": 1})]
)
def test_weights_come_by_position_or_by_id(weights):
    problem = pickle.loads(pickle.dumps(three_sites(Limit(weights, max=1))))
    assert solve(problem).open_sites == ["A"]


def test_a_negative_weight_ties_one_site_to_another():
    assert solve(three_sites(Limit({"A": 1, "C": -1}, max=0))).profit == pytest.approx(55)


def test_a_weight_may_depend_on_the_size():
    tables = {"capacity": [[20, 45], [20, 45]], "size_ids": ["S", "L"]}
    one_large = Limit([[0, 1], [0, 1]], max=1)
    problem = Problem([100, 90], np.eye(2), 1, [[5, 12], [5, 13]], 2, limits=[one_large], **tables)
    assert solve(problem).sizes == {0: "L", 1: "S"}


def test_a_broken_limit_is_named():
    problem = three_sites(Limit([1, 1, 0], max=1, name="centre"), Limit([0, 0, 2.5], min=2))
    assert evaluate(problem, ["A", "B"]).broken_rules == [
        "limit 'centre' comes to 2 and its max is 1",
        "limits[1] comes to 0 and its min is 2",
    ]
    with pytest.warns(InputWarning, match="limit 'centre' comes to 2"):
        assert solve(problem, warm_start=["A", "B"], time_limit=0).open_sites == ["A", "C"]


def test_an_exported_model_holds_the_limit(tmp_path):
    export_model(three_sites(Limit([1, 1, 0], max=1)), tmp_path / "model.lp")
    assert "limit_0: +1 x_0 +1 x_1 <= +1" in (tmp_path / "model.lp").read_text()


@pytest.mark.parametrize(
    "limits",
    [
        [Limit([1, 1, 0], min=3)],
        [Limit([2, 2, 2], min=3, max=3)],
        [Limit(np.roll([1, 1, 0], shift), min=1, max=1) for shift in range(3)],
    ],
    ids=["too few", "no multiple", "an odd ring"],
)
def test_limits_that_no_plan_meets_are_refused(limits):
    with pytest.raises(InputError, match="No plan meets all the rules"):
        solve(three_sites(*limits))


def test_a_plan_is_found_where_the_cheapest_and_its_repair_both_fail(monkeypatch):
    asked = []
    monkeypatch.setattr(feasibility, "nearest_plan", lambda *_: asked.append(None))
    for seed in range(25):
        case = random_case(seed, rules="rows")
        assert allowed(case, solve(case.problem(), time_limit=0).open_sites)
        assert solve(case.problem(), gap=0).profit == pytest.approx(optimum(case), abs=1e-9)
    assert len(asked) == 50


def test_the_random_rows_often_rule_out_the_cheapest_plan():
    def cheapest(case):
        required, forbidden = (case.options.get(name, []) for name in ("required", "forbidden"))
        others = [site for site in np.argsort(case.cost) if site not in [*required, *forbidden]]
        return [*required, *others[: max(0, case.options.get("min_sites", 0) - len(required))]]

    cases = [random_case(seed, rules="rows") for seed in range(60)]
    assert sum(not allowed(case, cheapest(case)) for case in cases) >= 20


@pytest.mark.parametrize(
    ("limit", "message"),
    [
        (
            Limit([1, 1], max=1),
            r"limits\[0\]: weights has shape \(2,\). Give one for each of the 3",
        ),
        (Limit({"D": 1}, max=1, name="x"), "limit 'x': weights: no site has the id 'D'"),
        (Limit([1, math.nan, 0], max=1), "the weight of site 'B' is nan"),
        (Limit([1, 1, 1], min=2, max=1), "has a min of 2, above its max of 1"),
        (Limit([1, 1, 1], max="two"), "max must be a number"),
        (Limit(["a", 1, 1], max=1), "must hold numbers only"),
        (([1, 1, 1], 0, 1), r"limits\[0\] must be a Limit, not tuple"),
    ],
)
def test_bad_limits_are_refused(limit, message):
    with pytest.raises(InputError, match=message):
        three_sites(limit)

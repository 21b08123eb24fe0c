import math

import pytest

from llptl_oss import InputError, InputWarning
from llptl_oss.studies import compare, runner
from llptl_oss.studies.case import Answer
from llptl_oss.territory.assumptions import Assumptions
from tests.studies import TERRITORY, profits

MODELS = {"BNL": 0, "TLM-1": 1, "MNL": math.inf}


def test_profit_delta_and_losses_equal_enumeration():
    table = compare(TERRITORY, Assumptions(cost=300), gamma=[1, 0, 1.0], workers=1)
    assert list(table.index) == list(MODELS)
    every = {model: profits(gamma) for model, gamma in MODELS.items()}
    plan = {model: max(every[model], key=every[model].get) for model in MODELS}
    revenue = {model: every[model][plan[model]] + 300 * len(plan[model]) for model in MODELS}
    worst = {}
    for model, row in table.iterrows():
        assert tuple(row.open_sites) == plan[model]
        assert row.delta == pytest.approx(revenue["MNL"] / revenue[model] - 1)
        losses = [1 - every[truth][plan[model]] / every[truth][plan[truth]] for truth in MODELS]
        assert [row[f"rel_loss_under_{truth}"] for truth in MODELS] == pytest.approx(losses)
        worst[model] = max(losses)
    assert max(worst.values()) > 0.01
    assert list(table.index[table.safest]) == [min(worst, key=worst.get)]


def test_a_weak_plan_gives_way_to_another_models_better_one(monkeypatch):
    def weak_under_bnl(case, study):
        if case.gamma == 0:
            return Answer("time_limit", 0.0, 0.0, 0.0, 9999.0, 1.0, [])
        return solve_case(case, study)

    solve_case = runner.solve_case
    monkeypatch.setattr(runner, "solve_case", weak_under_bnl)
    table = compare(TERRITORY, Assumptions(cost=300), gamma=[], workers=1)
    bnl = table.loc["BNL"]
    assert bnl.open_sites == table.open_sites["MNL"]
    assert bnl.profit == pytest.approx(profits(0)[tuple(bnl.open_sites)])
    assert (bnl.status, bnl.gap) == ("time_limit", pytest.approx(9999 / bnl.profit - 1))


def test_when_nothing_pays_no_plan_loses():
    table = compare(TERRITORY, Assumptions(cost=1e6), gamma=2, workers=1)
    assert table[["profit", "delta", "worst_loss"]].to_numpy().tolist() == [[0, 0, 0]] * 3


def test_an_interrupted_comparison_names_no_safest_plan():
    def stop(done, total):
        if done == 1:
            raise KeyboardInterrupt

    with pytest.warns(InputWarning, match="1 of 3 cases"):
        table = compare(TERRITORY, Assumptions(cost=300), gamma=2, workers=1, progress=stop)
    assert list(table.status[1:]) == ["interrupted"] * 2
    assert not table.safest.any()


def test_impossible_rules_are_refused():
    with pytest.raises(InputError, match="min_sites is 9"):
        compare(TERRITORY, Assumptions(cost=300, min_sites=9), workers=1)

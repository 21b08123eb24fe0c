"""Refusals, against enumeration: the rules named do clash, and each number is the nearest."""

import math
import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from llptl_heuristics.runtime.monitor import Clock
from llptl_oss import InputError, Limit, Problem, solve
from llptl_oss.solving import clash, feasibility, first_plan
from tests.cases import clashing_limits, random_case, street_case
from tests.enumeration import allowed, subsets

NUMBERS = {  # how each is written, and a step stricter
    "budget": (r"a budget of ([\d.,e-]+\d|\d)", lambda x: x * 0.98 - 1e-9),
    "cover": (r"cover ([\d.]+)%", lambda x: x + 0.001),
    "min_spacing": (r"min_spacing ([\d.e-]+\d|\d)", lambda x: x * 1.02 + 0.004),
    "max_new": (r"max_new (\d+)", lambda x: x - 1),
    "max_closed": (r"max_closed (\d+)", lambda x: x - 1),
}


def strict_case(seed):
    case, rng = street_case(seed, rules="network"), np.random.default_rng(seed)
    ground = {name: case.options[name] for name in ("today", "site_points", "covered_by")}
    rules = {
        "budget": round(rng.uniform(0.05, 0.5) * case.cost.sum(), 2),
        "cover": rng.choice([0.5, 0.8, 0.95]),
        "min_spacing": rng.choice([0.25, 0.5]),
        "max_new": int(rng.integers(2)),
        "max_closed": int(rng.integers(2)),
    }
    return replace(case, options=ground | {n: v for n, v in rules.items() if rng.random() < 0.6})


def has_plan(case, without=(), **changes):
    options = {name: value for name, value in case.options.items() if name not in without}
    changed = replace(case, options=options | changes)
    return any(allowed(changed, sites) for sites in subsets(range(len(case.cost))))


def numbers_in(text):
    found = {name: re.search(pattern, text) for name, (pattern, _) in NUMBERS.items()}
    return {
        name: float(match[1].replace(",", "")) / (100 if name == "cover" else 1)
        for name, match in found.items()
        if match
    }


@pytest.mark.parametrize("mode", ["exact", "heuristic"])
def test_rules_are_refused_only_if_they_clash_with_the_fewest_and_the_nearest_numbers(mode):
    met = Counter()
    for seed in range(mode == "exact", 120, 2):
        case = strict_case(seed)
        if has_plan(case):
            met["solved"] += allowed(case, solve(case.problem(), mode).open_sites)
            continue
        with pytest.raises(InputError, match="No plan meets all the rules") as refusal:
            solve(case.problem(), mode)
        fault, *cure = re.split(r"There is a plan|That ends", str(refusal.value))
        others = NUMBERS.keys() - numbers_in(fault).keys()
        assert not has_plan(case, others), seed
        assert all(has_plan(case, {*others, name}) for name in numbers_in(fault)), seed
        assert cure, seed
        ignored = others if "other rules" in cure[0] else ()
        for name, number in numbers_in(cure[0]).items():
            met[name] += 1
            assert has_plan(case, ignored, **{name: number}), (seed, name)
            assert not has_plan(case, ignored, **{name: NUMBERS[name][1](number)}), (seed, name)
    assert met.keys() == {"solved", *NUMBERS}


def limits_in(text):
    found = re.findall(r"a (?:min|max) of (\S+) for limit '(\w)'", text)
    return {name: float(number.replace(",", "")) for number, name in found}


def at(limit, number):
    return replace(limit, **{"min" if limit.max is None else "max": number})


def test_limits_with_signed_fractions_get_the_fewest_that_clash_and_the_nearest_numbers():
    met = Counter()
    for seed in range(150):
        case = random_case(seed)
        given = {x.name: x for x in clashing_limits(np.random.default_rng(seed), len(case.cost))}
        problem = replace(case, options={"limits": [*given.values()]}).problem()
        if has_plan(case, limits=given.values()):
            sites = solve(problem).open_sites
            assert allowed(replace(case, options={"limits": given.values()}), sites), seed
            continue
        with pytest.raises(InputError, match="No plan meets all the rules") as refusal:
            solve(problem)
        fault, cure = re.split(r"There is a plan|That ends", str(refusal.value))
        few = {name: given[name] for name in limits_in(fault)}
        assert not has_plan(case, limits=few.values()), seed
        assert all(has_plan(case, limits={*few.values()} - {x}) for x in few.values()), seed
        assert limits_in(cure), seed
        for name, number in limits_in(cure).items():
            limit, rules = given[name], few if "other rules" in cure else given
            step = 2e-3 * abs(number) + 1e-8 * np.abs(limit.weights).max() + 1e-60
            stricter = number + (step if limit.max is None else -step)
            assert has_plan(case, limits=(rules | {name: at(limit, number)}).values()), seed
            assert not has_plan(case, limits=(rules | {name: at(limit, stricter)}).values()), seed
            met[len(few) > 1, np.sign(number)] += 1
    assert len(met) == 6, met


@pytest.mark.parametrize(
    ("rules", "cure"),
    [
        ({"limits": [Limit([0.25, 0, 0], min=0.2)], "max_sites": 0}, "with a min of 0 for"),
        ({"limits": [Limit([-0.25, 0, 0], max=-0.2)], "max_sites": 0}, "with a max of 0 for"),
        ({"limits": [Limit([0.1, 0.2, -0.3], min=0.01)], "min_sites": 3}, "with a min of 0 for"),
        ({"site_points": [[0], [0], [1]], "min_spacing": 0.5, "min_sites": 3}, "min_spacing 0\\."),
    ],
)
def test_the_nearest_number_may_be_0(rules, cure):
    with pytest.raises(InputError, match=cure):
        solve(Problem([10], [[1, 2, 3]], 1, 1, 2, **rules))


def street(**rules):
    """Five sites 100 m apart, each of which covers its own zone."""
    places = {"site_points": np.arange(5)[:, None] / 10, "in_km": True, "covered_by": np.eye(5)}
    demand, cost = [40, 30, 15, 10, 5], [500, 400, 150, 100, 100]
    return Problem(demand, np.eye(5), 1, cost, 2, site_ids=[*"ABCDE"], **places, **rules)


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        (
            {"cover": "80%", "budget": 900, "max_sites": 4},
            "These clash: a budget of 900 and cover 80%. There is a plan with a budget of 1,000 or "
            "with cover 70%.",
        ),
        (
            {"min_spacing": 0.15, "required": ["A", "B", "E"]},
            "These clash: min_spacing 150 m and the required sites 'A', 'B'. There is a plan with "
            "min_spacing 100 m or without the required site '.'.",
        ),
        (
            {"limits": [Limit([1] * 5, min=2, by=[*"xxyyz"], name="each {area}")]},
            "None has a min of 2 for limit 'each {area}' in 'z'. There is a plan with a min of 1 ",
        ),
        (
            {"cover": 0.99, "forbidden": ["A"], "today": ["B"], "max_closed": 0, "budget": 10},
            "but other rules may clash too",
        ),
    ],
)
def test_a_refusal_names_the_rules_and_what_would_work(rules, message):
    with pytest.raises(InputError, match=message):
        solve(street(**rules))


def test_running_out_of_time_is_not_called_impossible(monkeypatch):
    monkeypatch.setattr(first_plan, "_LEAST_SECONDS", 0.0)
    monkeypatch.setattr(feasibility, "nearest_plan", lambda *_: None)
    with pytest.raises(InputError, match=r"Time ran out before any plan .* There may be one"):
        solve(street(min_sites=2, min_spacing=0.15), time_limit=0)


def test_with_no_time_to_explain_every_rule_is_named_and_no_number(monkeypatch):
    monkeypatch.setattr(clash, "_MOST_SECONDS", 0.0)
    text = clash.explanation(street(cover=0.8, budget=900, max_sites=4), Clock(math.inf))
    assert text.endswith(
        "max_sites 4, a budget of 900 and cover 80%. Loosen or leave out one of them."
    )

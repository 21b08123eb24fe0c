import dataclasses
import math
import pickle

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from llptl_oss import InputError, InputWarning, Problem, evaluate, limits
from llptl_oss.model.internals import instance_of
from llptl_oss.territory.assumptions import Assumptions
from llptl_oss.territory.building import attraction
from llptl_oss.territory.building.build import build_problem
from llptl_oss.territory.datasets import dataset, scatter
from llptl_oss.territory.territory import Territory
from tests.planner import haversine


def on_a_line(zones, sites, **fields):
    def points(places):
        return np.column_stack([places, np.zeros(len(places))]).astype(float)

    if "rivals" in fields:
        rivals = fields.pop("rivals")
        fields |= {"rival_ids": tuple(range(len(rivals))), "rival_points": points(rivals)}
    ids = tuple(range(len(zones))), tuple(range(len(sites)))
    demand = np.full(len(zones), 100.0)
    return Territory(ids[0], demand, points(zones), ids[1], points(sites), **fields)


def relative(territory, **assumed):
    return build_problem(territory, Assumptions(cost=0, **assumed)).attraction.toarray()


@pytest.mark.parametrize("decay", ["exponential", "power"])
def test_a_lone_locker_at_the_outside_distance_wins_half(decay):
    assumed = Assumptions(cost=0, alpha=1.7, outside_distance=0.4, decay=decay)
    assert evaluate(build_problem(on_a_line([0], [0.4]), assumed), [0]).profit == pytest.approx(50)


def test_weights_rivals_and_a_zones_own_outside_option_follow_the_formula():
    territory = on_a_line(
        [0],
        [2],
        rivals=[3, -0.5],
        site_weight=np.array([1.5]),
        rival_weight=np.array([2.0, 0.5]),
        zone_outside=np.array([3.0]),
    )
    outside = 0.7 * 3 * math.exp(-0.8) + 2 * math.exp(-0.8 * 3) + 0.5 * math.exp(-0.8 * 0.5)
    expected = 1.5 * math.exp(-0.8 * 2) / outside
    assert relative(territory, alpha=0.8, xi=0.7)[0, 0] == pytest.approx(expected, rel=1e-12)


def test_power_decay_is_finite_at_the_door():
    found = relative(on_a_line([0], [0, 4]), decay="power", alpha=2, outside_distance=2)
    assert found[0] == pytest.approx([100**2, 0.25])


def test_the_furthest_distance_binds_sites_and_rivals_and_includes_its_edge():
    territory = on_a_line([0], [300, 301], rivals=[400], unit="m")
    assert relative(territory, max_distance=0.3)[0] == pytest.approx([math.exp(0.7), 0])


def test_attractions_that_would_underflow_are_formed_from_differences():
    found = relative(on_a_line([0], [2001, 2002]), outside_distance=2000)
    assert found[0] == pytest.approx([math.exp(-1), math.exp(-2)])


def test_xi_may_be_zero_only_where_a_rival_is_the_outside_option():
    assert relative(on_a_line([0], [1], rivals=[2]), xi=0)[0, 0] == pytest.approx(math.e)
    with pytest.raises(InputError, match="no outside option"):
        relative(on_a_line([0], [1]), xi=0)


def test_great_circles_hold_across_the_date_line():
    zones, sites = np.array([[179.99, -17.0]]), np.array([[-179.99, -17.01], [179.9, -16.9]])
    territory = Territory((0,), np.ones(1), zones, (0, 1), sites, geographic=True)
    assert relative(territory) == pytest.approx(np.exp(1 - haversine(zones, sites)), rel=1e-9)


@pytest.mark.parametrize(
    "assumed",
    [
        {},
        {"alpha": 2.5, "xi": 0.01},
        {"decay": "power", "alpha": 9},
        {"max_distance": 21},
        {"max_distance": 3},
        {"max_sites": 2},
    ],
    ids=str,
)
@pytest.mark.parametrize("uneven", [False, True])
def test_dropped_pairs_are_weakest_and_bounded_truly_and_tightly(monkeypatch, assumed, uneven):
    territory = scatter(700, 300, 120)
    territory.zone_points[0] = (400, 400)
    weight = np.random.default_rng(0).lognormal(0, 3 * uneven, 300)
    weight[:5] *= not uneven
    territory = dataclasses.replace(territory, site_weight=weight)
    assumed = Assumptions(cost=50, gamma=math.inf, **assumed)
    monkeypatch.setattr(attraction, "KEEP_ALL_PAIRS", 0)
    problem = build_problem(territory, assumed)

    distance = cdist(territory.zone_points, territory.site_points)
    if assumed.decay == "power":
        full = np.maximum(distance, 0.01) ** -assumed.alpha
    else:
        full = np.exp(-assumed.alpha * (distance - 1))
    full *= weight / assumed.xi * (distance <= (assumed.max_distance or math.inf))
    full[full < 1e-299] = 0
    kept = problem.attraction.toarray()
    dropped = np.where(kept > 0, 0, full)
    assert (kept > 0).mean() < 0.6
    assert kept[kept > 0] == pytest.approx(full[kept > 0], rel=1e-9)
    assert (dropped.max(axis=1) <= np.where(kept > 0, kept, np.inf).min(axis=1)).all()
    assert (dropped.sum(axis=1) <= instance_of(problem).tail).all()
    plan = range(0, 300, 4)
    true = evaluate(Problem(territory.demand, full, 1, 50, math.inf), plan).profit
    assert evaluate(problem, plan).profit == pytest.approx(true, rel=1e-6)
    assert territory.demand @ instance_of(problem).tail < 1e-5 * abs(true)


def test_rivals_beyond_the_search_do_not_matter():
    territory = scatter(400, 20, 150)
    rivals = np.random.default_rng(1).uniform(0, 150, (200, 2))
    with_rivals = dataclasses.replace(territory, rival_ids=tuple(range(200)), rival_points=rivals)
    outside = 1 + np.exp(1 - cdist(territory.zone_points, rivals)).sum(axis=1, keepdims=True)
    assert relative(with_rivals) == pytest.approx(relative(territory) / outside, rel=1e-12, abs=0)


def test_a_small_problem_keeps_every_pair():
    problem = build_problem(dataset("ds2"), Assumptions(cost=500))
    assert problem.attraction.nnz == 400 * 150
    assert problem.demand.sum() == pytest.approx(201074.36, abs=0.01)


def test_too_many_pairs_are_refused_before_they_are_made(monkeypatch):
    monkeypatch.setattr(limits, "free_memory", lambda: 8 * 10**9)
    monkeypatch.setattr(attraction, "_assemble", None)
    with pytest.raises(InputError, match=r"1,000,000,000 zone-site pairs.*40.0 GB.*--max-distance"):
        build_problem(dataset("region"), Assumptions(cost=1, decay="power"))


def test_cost_is_needed_unless_the_number_of_sites_is_capped():
    with pytest.raises(InputError, match="--cost"):
        build_problem(dataset("ds1"))
    with pytest.warns(InputWarning, match="opening one is free"):
        assert not build_problem(dataset("ds1"), Assumptions(max_sites=3)).cost.any()


@pytest.mark.parametrize(
    "assumed",
    [{"alpha": -1}, {"xi": math.nan}, {"decay": "linear"}, {"cost": math.inf}, {"required": "S1"}],
)
def test_unusable_assumptions_are_refused_by_name(assumed):
    with pytest.raises(InputError, match=next(iter(assumed))):
        Assumptions(**assumed)


def test_a_territory_survives_pickling():
    territory = on_a_line([0, 1], [2], rivals=[3])
    assert (relative(pickle.loads(pickle.dumps(territory))) == relative(territory)).all()

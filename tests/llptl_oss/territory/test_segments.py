"""Plans with segments, against the definitions: each kind of customer chooses on its own."""

import math
import pickle
from dataclasses import asdict, replace

import numpy as np
import pandas as pd
import pytest

from llptl_oss import (
    Assumptions,
    InputError,
    InputWarning,
    Segment,
    build_problem,
    dataset,
    evaluate,
    plot_map,
    read_territory,
    solve,
    write_outputs,
)
from llptl_oss.model.internals import instance_of
from llptl_oss.outputs import to_record
from llptl_oss.territory.building import attraction
from tests import enumeration, maps, planner, sized_cases

NAMES = ["walk", "bike", "drive"]


class Town:
    """A random small town with three kinds of customer, and each kind as a case of its own."""

    def __init__(self, seed, rules=True):
        rng = np.random.default_rng(seed)
        zones, sites, rivals = (rng.uniform(0, 2, (count, 2)) for count in (5, 5, 2))
        self.demand, self.cost = rng.uniform(50, 200, 5), rng.uniform(5, 45, 5)
        self.run = {"alpha": 2.0, "outside_distance": 0.5, "decay": "exponential"}
        own = {"alpha": [0.5, 5], "outside_distance": [0.2, 0.9], "decay": ["power"]}
        kinds = [
            {key: rng.choice(options).item() for key, options in own.items() if rng.random() < 0.6}
            for _ in NAMES
        ]
        margins = [None, 2.5, None] if seed % 2 else [None] * 3
        zone_margin, weight = rng.uniform(0.5, 1.5, 5), rng.uniform(0.5, 2, 5)
        table = pd.DataFrame({"id": list("vwxyz"), "x": zones[:, 0], "y": zones[:, 1]})
        table = table.assign(demand=self.demand, margin=zone_margin)
        self.shares, keywords = rng.dirichlet([1, 1, 1], 5), {}
        if seed % 3 == 0:
            self.shares[1:] = self.shares[0]
            shares = self.shares[0].tolist()
        elif seed % 3 == 1:
            self.shares[0] = [0, 0.25, 0.75]
            shares = [f"part_{name}" for name in NAMES]
            table[shares] = self.shares
        else:
            self.shares, shares = np.eye(3)[[2, 0, 1, 0, 2]], [None] * 3
            table["kind"], keywords = np.array(NAMES)[[2, 0, 1, 0, 2]], {"zone_segment": "kind"}
        self.gamma = [0, 0.5, 2, math.inf][rng.integers(4)]
        self.options = [{}, {"max_sites": 2}, {"max_offered": 1}, {"restricted": False}, {}][
            seed % 5 * rules
        ]
        pairs = [(0, 1, 2), (3, 2), (4, 0, 0)] if rules and seed % 5 == 4 else []
        if pairs:
            listed = [(a, b, "vwxyz"[zone[0]] if zone else None) for a, b, *zone in pairs]
            keywords["dominance"] = pd.DataFrame(listed, columns=["winner", "loser", "zone"])
        km = np.linalg.norm(zones[:, None] - np.vstack([sites, rivals]), axis=2)
        if seed % 4 == 1:
            keywords["distances"] = pd.DataFrame(km, list("vwxyz"), [*"01234", "r0", "r1"])
        self.territory = read_territory(
            table,
            pd.DataFrame({"id": range(5), "x": sites[:, 0], "y": sites[:, 1]}).assign(
                cost=self.cost, weight=weight
            ),
            rivals=pd.DataFrame({"id": ["r0", "r1"], "x": rivals[:, 0], "y": rivals[:, 1]}),
            segments=[
                Segment(name, share, margin=margin, **kind)
                for name, share, margin, kind in zip(NAMES, shares, margins, kinds, strict=True)
            ],
            distance_unit="km",
            **keywords,
        )
        self.assumptions = Assumptions(gamma=self.gamma, **self.run, **self.options)
        self.margins = [zone_margin if margin is None else np.full(5, margin) for margin in margins]
        self.cases = []
        for place, kind in enumerate(kinds):
            pull = self._pull(km, **self.run | kind)
            value = self.demand * self.shares[:, place] * self.margins[place]
            options = self.options | {"dominance": pairs}
            outside = 1 + pull[:, 5:].sum(axis=1)
            self.cases.append(
                enumeration.Case(
                    value, pull[:, :5] * weight, outside, np.zeros(5), self.gamma, options
                )
            )

    @staticmethod
    def _pull(km, alpha, outside_distance, decay):
        if decay == "power":
            return np.maximum(km / outside_distance, 0.01) ** -alpha
        return np.exp(-alpha * (km - outside_distance))


def places(sites):
    return tuple(int(site) for site in sites)


@pytest.mark.parametrize("seed", range(30))
def test_the_plan_and_each_segments_revenue_agree_with_enumeration(seed):
    town = Town(seed)
    revenues = [enumeration.profits(case) for case in town.cases]
    profits = {
        sites: sum(revenue[sites] for revenue in revenues) - town.cost[list(sites)].sum()
        for sites in revenues[0]
        if enumeration.allowed(town.cases[0], sites)
    }
    result = solve(build_problem(town.territory, town.assumptions), gap=0)
    chosen = places(result.open_sites)
    assert result.status == "optimal"
    assert result.profit == pytest.approx(max(profits.values()), abs=1e-7)
    assert result.profit == pytest.approx(profits[chosen], abs=1e-7)
    record = to_record(result, town.territory)
    totals = result.plan.segments
    assert record["segments"] == totals.to_dict("records")
    assert list(totals["segment"]) == NAMES
    assert list(totals["revenue"]) == pytest.approx([revenue[chosen] for revenue in revenues])
    assert list(totals["demand"]) == pytest.approx(town.demand @ town.shares)
    if record["profit_unrestricted"] is not None:
        every = [replace(case, options={"restricted": False}) for case in town.cases]
        earned = sum(enumeration.profits(case)[chosen] for case in every)
        assert record["profit_unrestricted"] == pytest.approx(earned - result.cost)
    else:
        assert seed % 5 in (2, 4)


@pytest.mark.parametrize("seed", range(6))
def test_the_tables_have_a_row_for_each_zone_and_each_pair(seed, tmp_path):
    town, opened = Town(seed, rules=False), (0, 2, 3)
    problem = build_problem(town.territory, replace(town.assumptions, restricted=False))
    write_outputs(tmp_path, evaluate(problem, [town.territory.site_ids[s] for s in opened]))
    chance = sum(
        town.shares[:, [place]]
        * np.array([sized_cases.shares_under(case, zone, opened) for zone in range(5)])
        for place, case in enumerate(town.cases)
    )
    zones, choices = (pd.read_csv(tmp_path / f"{name}.csv") for name in ("zones", "choices"))
    assert list(zones["zone"]) == list("vwxyz")
    assert list(zones["demand"]) == pytest.approx(town.demand)
    assert list(zones["share"]) == pytest.approx(chance.sum(axis=1))
    assert list(zones["demand_won"]) == pytest.approx(town.demand * chance.sum(axis=1))
    assert list(zones["sites_used"]) == list((chance > 0).sum(axis=1))
    assert len(choices) == (chance > 0).sum()
    zone, site = choices["zone"].map("vwxyz".index), choices["site"]
    assert list(choices["probability"]) == pytest.approx(chance[zone, site])
    assert list(choices["demand"]) == pytest.approx(town.demand[zone] * chance[zone, site])


@pytest.mark.parametrize("seed", range(3))
def test_segments_share_a_lockers_room(seed, tmp_path):
    town = Town(seed, rules=False)
    rows = enumeration.Case(
        (town.demand * town.shares.T).ravel(),
        np.vstack([case.attraction for case in town.cases]),
        np.concatenate([case.outside for case in town.cases]),
        town.cost,
        town.gamma,
    )
    case = sized_cases.SizedCase(rows, None, None, np.concatenate(town.margins))
    best = max(
        sized_cases.revenue_of(case, dict.fromkeys(sites, 50.0)) - town.cost[list(sites)].sum()
        for sites in enumeration.subsets(range(5))
    )
    result = solve(build_problem(town.territory, replace(town.assumptions, capacity=50)), gap=1e-6)
    assert result.plan.full_sites
    assert result.profit == pytest.approx(best, rel=1e-5)
    write_outputs(tmp_path, result, town.territory)
    choices = pd.read_csv(tmp_path / "choices.csv")
    assert not choices.duplicated(["zone", "site"]).any()
    assert choices["time_offered"].between(0, 1).all()
    assert choices.groupby("site")["demand"].sum().max() == pytest.approx(50)


@pytest.mark.parametrize("share", [1, None])
def test_one_segment_gives_exactly_the_result_of_none(share):
    territory = read_territory(planner.zones(), planner.sites())
    plain = Assumptions(alpha=0.7, outside_distance="1200m", margin=1.5, demand_factor=0.9)
    own = Segment("all", share, alpha=0.7, outside_distance=1.2, margin=1.5)
    results = [
        solve(build_problem(territory, assumptions))
        for assumptions in (plain, Assumptions(segments=[own], demand_factor=0.9))
    ]
    assert len({(r.profit, r.bound, tuple(r.open_sites)) for r in results}) == 1
    assert [len(result.plan.segments) for result in results] == [0, 1]
    for table in ("zones", "sites", "choices"):
        first, second = (getattr(result.plan, table) for result in results)
        pd.testing.assert_frame_equal(first, second, check_exact=True)


def test_a_plan_of_nothing_is_drawn_and_written_by_zone(tmp_path):
    town = Town(0)
    plan = evaluate(build_problem(town.territory, town.assumptions), [])
    write_outputs(tmp_path, plan, town.territory)
    assert (list(plan.zones["sites_used"]), len(plan.choices)) == ([0] * 5, 0)
    assert repr(plan.problem).startswith("<Problem: 5 zones in 15 rows, 5 sites")
    drawn = plot_map(plan, town.territory).axes[0].collections
    assert max(len(layer.get_offsets()) for layer in drawn) == 5


def test_what_is_dropped_stays_with_its_row(monkeypatch):
    """The bound allows for dropped pairs, so each row needs its own allowance."""
    monkeypatch.setattr(attraction, "KEEP_ALL_PAIRS", 0)
    territory, kinds = dataset("ds1"), [Segment("a", 0.3, alpha=3), Segment("b", 0.7, alpha=0.9)]
    mixed = build_problem(territory, Assumptions(cost=500, segments=kinds))
    for place, kind in enumerate(kinds):
        alone = build_problem(territory, Assumptions(cost=500, alpha=kind.alpha))
        assert instance_of(alone).tail.any()
        assert (instance_of(mixed).tail[place::2] == instance_of(alone).tail).all()
        assert (mixed.attraction[place::2] != alone.attraction).nnz == 0


def test_each_segment_travels_in_its_own_way(tmp_path):
    """Across the river it is 1.2 km by the motorway bridge, and 4.2 km by the footbridge."""
    kinds = [Segment("walkers", 0.75), Segment("drivers", 0.25, travel="drive")]
    drawn = maps.river()
    territory = drawn.territory(tmp_path, [(0, 0)], [(0, 0.2)], [(0.25, 0)], segments=kinds)
    km = np.array([4.2, drawn.km(tmp_path, [(0, 0)], [(0, 0.2)], travel="drive")[0, 0]])
    assert km[1] == pytest.approx(1.2, abs=1e-3)
    pull = np.exp(1 - km)
    won = np.array([75, 25]) * pull / (pull + 1 + math.exp(1 - 0.25))
    territory = pickle.loads(pickle.dumps(territory))
    plan = evaluate(build_problem(territory, Assumptions(cost=0)), ["s0"])
    assert [each["demand_won"] for each in to_record(plan)["segments"]] == pytest.approx(won, 1e-3)
    with pytest.raises(InputError, match=r"'cyclists': No streets were read .* read_territory"):
        build_problem(territory, Assumptions(cost=0, segments=[Segment("cyclists", travel="bike")]))


def test_one_segment_out_of_reach_is_a_warning_and_all_an_error():
    territory = read_territory(planner.zones(), planner.sites())
    far = Segment("stay", 0.5, alpha=900, outside_distance=0.001)
    with pytest.warns(InputWarning, match="Segment 'stay': No site is within reach"):
        build_problem(territory, Assumptions(segments=[far, Segment("go", 0.5)]))
    with pytest.raises(InputError, match="Segment 'stay': No site is within reach"):
        build_problem(territory, Assumptions(segments=[far, replace(far, name="too")]))


def test_assumptions_with_segments_survive_asdict_replace_and_pickling():
    given = Assumptions(segments=[Segment("a", 0.6, outside_distance="250m"), Segment("b", 0.4)])
    assert given.segments[0].outside_distance == 0.25
    assert Assumptions(**asdict(given)) == given == pickle.loads(pickle.dumps(given))
    assert replace(given, cautions=["Mind."]) == given != Assumptions()
    assert hash(replace(given)) == hash(given)


@pytest.mark.parametrize(
    ("segments", "words"),
    [
        ([{"name": "a", "share": 0.6}, {"name": "b", "share": 0.3}], "add up to 90%"),
        ([{"name": "a", "share": 60}], "'a': share is a fraction"),
        ([{"name": "a", "share": 0.5}] * 2, "'a' more than once"),
        ([{"name": "a", "gamma": 1}], "no 'gamma'"),
        ([{"name": "a", "alpha": -1}], "'a': alpha must be 0 or more"),
        ([{"name": "a", "decay": "power", "outside_distance": 0}], "'a': Power decay needs"),
        ([{"name": "a"}, {"name": "b"}], "'a' has no share.*--zone-segment"),
        ([{"name": "a", "share": "walkers"}], '"walkers", which was not read.*read_territory'),
        ([{"name": "a", "travel": "bike"}], "'a': No streets.*--streets"),
        ([{"name": "a", "outside_distance": "10min"}], "'a': --outside-distance is a time"),
        ([{"share": 1}], "have a name"),
        ("segments.csv", "Give a table to read_territory"),
    ],
)
def test_unusable_segments_are_refused(segments, words):
    territory = read_territory(planner.zones(), planner.sites())
    with pytest.raises(InputError, match=words):
        build_problem(territory, Assumptions(segments=segments))

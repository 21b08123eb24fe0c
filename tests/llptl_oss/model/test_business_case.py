"""Net present value and payback, against hand calculations."""

import itertools

import numpy as np
import pandas as pd
import pytest

from llptl_oss import Assumptions, InputError, Problem, evaluate, read_territory, rollout, solve
from llptl_oss.model.business_case import Horizon
from llptl_oss.territory.building.build import build_problem
from tests.planner import TOWN, llptl, save, sites

MONTHLY = {"years": 3, "period_days": 365 / 12, "discount_rate": "10%"}


def two_sites(**money):
    """A wins 50 a month at a cost of 20, and B wins 75 at a cost of 30."""
    return Problem([100, 100], [[1, 0], [0, 3]], 1, [20, 30], 1, site_ids=["A", "B"], **money)


def test_a_move_with_growth():
    problem = two_sites(
        today=["A"], opening_cost=[0, 400], closing_cost=-100, growth=0.2, **MONTHLY
    )
    case = evaluate(problem, ["B"]).business_case
    # A year brings 300 more revenue, then 360 and 432, and costs 120 more.
    assert [year.cash_flow for year in case.years] == pytest.approx([180, 240, 312])
    assert case.capital == 300
    assert case.npv == pytest.approx(-300 + 180 / 1.1 + 240 / 1.21 + 312 / 1.331)
    assert case.payback_years == pytest.approx(1 + 120 / 240)
    assert [year.cumulative for year in case.years] == pytest.approx([-120, 120, 432])


@pytest.mark.parametrize(("opening", "payback"), [(0, 0), (360, 1), (1080 - 1e-9, 3), (1081, None)])
def test_payback_at_its_edges(opening, payback):
    case = evaluate(two_sites(opening_cost=opening, **MONTHLY), ["A"]).business_case
    assert case.payback_years == pytest.approx(payback)


@pytest.mark.parametrize(("capital", "revenue"), [(100, 0), (100, 40), (0, -10)])
def test_a_debt_that_a_later_sale_clears_is_paid_back_at_that_sale(capital, revenue):
    phases = np.array([[revenue, 0.0], [0, 0], [capital, -50]])
    assert Horizon(3, 365, 0.0, 0.0).case(*phases).payback_years == 1


def test_the_rent_that_a_site_is_worth_counts_its_substitutes_capital():
    problem = Problem(
        [100],
        [[1, 1]],
        1,
        20,
        0,
        max_offered=1,
        today=[0],
        opening_cost=120,
        years=2,
        period_days=365 / 12,
    )
    result = solve(problem)
    assert (result.open_sites, result.goal_value, result.status) == ([0], 0, "optimal")
    assert result.plan.sites["max_cost"][0] == pytest.approx(20 + 120 / 24)


@pytest.mark.parametrize("seed", range(8))
def test_a_roll_out_has_the_best_net_present_value_of_all_nested_plans(seed):
    rng = np.random.default_rng(seed)
    zones = pd.DataFrame(rng.uniform(0, 4, (12, 2)), columns=["x", "y"]).assign(demand=50)
    places = pd.DataFrame(rng.uniform(0, 4, (5, 2)), columns=["x", "y"])
    places = places.assign(cost=rng.uniform(20, 90, 5), status=["current"] * 2 + [""] * 3)
    territory = read_territory(zones, places, distance_unit="km", period_days=365)
    money = Assumptions(
        years=3, discount_rate=0.25, opening_cost=40, closing_cost=rng.uniform(-20, 60)
    )
    found = rollout(territory, money, max_new=[1, 2], demand_factor=[0.6, 1.5])
    ids, today = territory.site_ids, set(territory.today)
    networks = [set(some) for n in range(6) for some in itertools.combinations(ids, n)]
    gains = []
    for factor in (0.6, 1.5):
        problem = build_problem(territory, Assumptions(demand_factor=factor))
        gains.append(
            [evaluate(problem, s).profit - evaluate(problem, today).profit for s in networks]
        )

    def paid(before, after):
        return 40 * len(after - before) + money.closing_cost * len(before - after)

    best = max(
        -paid(today, one) + 0.8 * (gains[0][a] - paid(one, two)) + (0.8**2 + 0.8**3) * gains[1][b]
        for (a, one), (b, two) in itertools.product(enumerate(networks), repeat=2)
        if len(one - today) <= 1 and len(two - today) <= 2 and (one ^ today) <= (two ^ today)
    )
    assert (found.status, found.business_case.npv) == ("optimal", pytest.approx(best, rel=1e-4))
    assert found.bound >= best - 1e-9


YEARS = ["--years", 5, "--period-days", 365]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--opening-cost", 9], "--opening-cost needs --years"),
        (["--cost", 9, "--site-opening-cost", "cost"], "--site-opening-cost needs --years"),
        (["--goal", "npv"], "--goal npv needs --years"),
        (["--years", 5], "--years needs --period-days"),
        (["--years", 2030, "--period-days", 365], "at most 100"),
        ([*YEARS, "--discount-rate", 8], "For 8%, write 8%"),
        ([*YEARS, "--growth", "lots"], "as in 8% or 0.08"),
        ([*YEARS, "--growth", "5%", "--capacity", 900], "Use rollout"),
        (["--goal", "coverage", "--max-sites", 3], "needs --cover-distance"),
        (["--goal", "distance"], "nothing limits them"),
        (["--summary-by", "county"], "no sites or zones have a column 'county'"),
    ],
)
def test_a_slip_is_named(flags, message):
    run = llptl("solve", *TOWN, *flags)
    assert (run.status, message in run.err) == (2, True), run.err


def test_one_off_columns_are_used_if_named_and_never_passed_over(tmp_path):
    own = {"Opening cost": [None, 700, 800, 900, 1000], "exit": [-50, None, None, None, None]}
    files = save(tmp_path, sites=sites().assign(status=["current", "", "", "", ""], **own))
    assert llptl("solve", *files, "--json").record["goal"] == "profit"
    assert '--site-opening-cost "Opening cost"' in llptl("solve", *files, *YEARS).err
    named = [*YEARS, "--site-opening-cost", "Opening cost", "--site-closing-cost", "exit"]
    out = ["--json", "--out", tmp_path / "plan"]
    record = llptl("evaluate", *files, *named, "--open-sites", "S3,S4", *out).record
    assert record["business_case"]["capital"] == 800 + 900 - 50
    assert (
        "made with --site-opening-cost"
        in llptl("solve", *files, "--assumptions", tmp_path / "plan/plan.json").err
    )
    assert "'Café 1' has no opening cost" in llptl("solve", *files, *named, "--today", "S3").err


def test_a_purchase_counts_only_over_years(tmp_path):
    table = "size,capacity,cost,purchase\nS,900,0,{}\nL,9000,10,7000\n"
    plan = ["--open-sites", "S3,S4", "--open-sizes", "S,L", "--json"]
    files = save(tmp_path, sizes=table.format(2000))
    case = llptl("evaluate", *files, *plan, *YEARS, "--opening-cost", 5).record["business_case"]
    assert case["capital"] == 2000 + 7000 + 2 * 5
    files = save(tmp_path, sizes=table.format("ask"))
    assert llptl("evaluate", *files, *plan).status == 0
    assert '"ask" is not a number' in llptl("evaluate", *files, *plan, *YEARS).err


def test_studies_go_by_net_present_value_and_resume(tmp_path):
    flags = [*TOWN, *YEARS, "--opening-cost", 30_000, "--json"]
    plan, study = llptl("solve", *flags).record, [*flags, "--workers", 1, "--out", tmp_path]
    for _ in range(2):
        case = llptl("sweep", *study, "--gamma", "2,inf").record["cases"][0]
        assert case["goal_value"] == pytest.approx(plan["goal_value"], rel=1e-4)
        assert (case["capital"], case["gap"] <= 1e-4) == (30_000 * len(plan["open_sites"]), True)
    rows = llptl("compare", *study, "--gamma", 2).record["cases"]
    assert rows[1]["npv_under_TLM-2"] == pytest.approx(plan["goal_value"], rel=1e-4)
    best, own = rows[1]["npv_under_TLM-2"], rows[2]["npv_under_TLM-2"]
    assert rows[2]["rel_loss_under_TLM-2"] == pytest.approx(1 - own / best)


def test_arrays_are_checked():
    with pytest.raises(InputError, match="opening_cost of site 'B' is -1"):
        two_sites(opening_cost=[1, -1], **MONTHLY)
    with pytest.raises(InputError, match="needs distance"):
        two_sites(goal="distance")

"""`fit` on logs with several kinds of customer, and with lockers that were not always on offer."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

from llptl_oss import InputError, InputWarning, build_problem, evaluate, fit, read_territory
from tests.orders import Customers, counted, mixed, probabilities, totals, town, until_full
from tests.planner import ROOT

pytestmark = pytest.mark.filterwarnings("error")

TOWN = town(200, 20)
USUAL, WALKERS, DRIVERS = Customers(3, 0.4), Customers(6, 0.3), Customers(1, 0.8)
DISTANCE = cdist(TOWN.zone_points, TOWN.site_points)
WEST = TOWN.zone_points[:, 0] < 1.5
BY_AREA = np.where(WEST[:, None], probabilities(TOWN, WALKERS), probabilities(TOWN, DRIVERS))


def log(chances, each=300):
    return counted(TOWN, np.random.default_rng(0).multinomial(each, chances))


def read(demand=300, area=np.where(WEST, "west", "east"), sites=(), **columns):  # noqa: B008
    zones = pd.DataFrame(TOWN.zone_points, TOWN.zone_ids, ["x", "y"])
    lockers = pd.DataFrame(TOWN.site_points, TOWN.site_ids, ["x", "y"]).assign(**dict(sites))
    zones = zones.assign(demand=demand, area=area).rename_axis("id")
    return read_territory(zones, lockers.rename_axis("id"), distance_unit="km", **columns)


def assert_near(estimates, customers, tolerance=0.06):
    for key in estimates.keys() & {"alpha", "outside_distance", "gamma"}:
        assert estimates[key] == pytest.approx(getattr(customers, key), rel=tolerance), key


@pytest.fixture(scope="module")
def two_kinds():
    return fit(TOWN, log(mixed(TOWN, {WALKERS: 0.6, DRIVERS: 0.4}), 600))


def test_one_kind_of_customer_gets_the_answer_of_the_plain_model():
    orders = log(probabilities(TOWN, USUAL))
    default, plain = (fit(TOWN, orders, max_segments=most).to_record() for most in (None, 1))
    assert default | {"seconds": 0} == plain | {"seconds": 0}
    assert (default["fits_well"], default["far_share"]) == (True, 0)
    assert "segments" not in default["assumptions"]


def test_a_fit_that_a_release_wrote_is_found_again():
    folder = ROOT / "tests/released/0.2.0"
    saved = json.loads((folder / "fit/fit.json").read_text())
    found = fit(
        read_territory(folder / "zones.csv", folder / "lockers.csv"),
        folder / "orders.csv",
        max_segments=1,
    )
    for key in ("alpha", "outside_distance", "gamma"):
        assert found.estimates[key] == pytest.approx(saved["assumptions"][key], rel=1e-6)
        assert found.intervals[key] == pytest.approx(saved["intervals"][key], rel=1e-6)


def test_walkers_and_drivers_are_told_apart(two_kinds):
    walkers, drivers = two_kinds.estimates["segments"]
    assert_near(walkers, WALKERS)
    assert_near(drivers, DRIVERS, 0.15)
    assert_near(two_kinds.estimates, WALKERS)
    assert (walkers["share"], drivers["share"]) == pytest.approx((0.6, 0.4), abs=0.02)
    assert (two_kinds.fits_well, two_kinds.far_share) == (True, 0)
    assert two_kinds.mixture_gain[0] > 10 * two_kinds.mixture_gain[1]


def test_the_solver_predicts_the_volumes_of_the_true_mixture(two_kinds):
    problem = build_problem(TOWN, two_kinds.assumptions(cost=0, restricted=False))
    truth = TOWN.demand @ mixed(
        TOWN, {WALKERS._replace(stray=0): 0.6, DRIVERS._replace(stray=0): 0.4}
    )
    assert evaluate(problem, TOWN.site_ids).sites["demand"].tolist() == pytest.approx(
        truth[:-1], rel=0.03
    )


def test_the_draws_of_segments_spread_as_their_intervals_do(two_kinds):
    for place, intervals in enumerate(two_kinds.intervals["segments"]):
        draws = pd.DataFrame(draw["segments"][place] for draw in two_kinds.draws)
        for key in ("share", "alpha", "outside_distance"):
            assert draws[key][0] == two_kinds.estimates["segments"][place][key]
            assert draws[key].std() == pytest.approx(np.ptp(intervals[key]) / 3.92, rel=0.3)
    for draw in two_kinds.draws:
        assert sum(segment["share"] for segment in draw["segments"]) == pytest.approx(1)


def test_many_strays_do_not_stand_in_for_a_small_class():
    """One kind of customer fits this log best with a narrow threshold that half ignore."""
    city, drivers = town(400, 25, side=6), Customers(1, 0.6)
    chances = mixed(city, {WALKERS: 0.8, drivers: 0.2})
    orders = counted(city, np.random.default_rng(0).multinomial(200, chances))
    found = fit(city, orders, decay="exponential")
    assert [round(each["alpha"]) for each in found.estimates["segments"]] == [6, 1]


@pytest.mark.parametrize("xi", [1e12, 1e-12], ids=["never", "always"])
def test_those_who_never_or_always_use_a_locker_can_be_planned_for(xi):
    chances = mixed(TOWN, {USUAL: 0.6, Customers(0.5, xi=xi): 0.4})
    found = fit(TOWN, log(chances), decay="exponential")
    won = evaluate(build_problem(TOWN, found.assumptions(cost=0, restricted=False)), TOWN.site_ids)
    assert won.revenue == pytest.approx(TOWN.demand @ (1 - chances[:, -1]), rel=0.02)


def test_pickups_near_work_become_a_far_share():
    at_home = probabilities(TOWN, USUAL)
    orders = log(0.85 * at_home + 0.15 * at_home[WEST].mean(axis=0))
    found = fit(TOWN, orders)
    assert_near(found.estimates, USUAL, 0.08)
    assert found.far_share == pytest.approx(0.15, abs=0.02)
    assert (found.fits_well, "segments" in found.estimates) == (True, False)
    with pytest.warns(InputWarning, match="out of their zone's reach"):
        cut = fit(TOWN, orders, max_distance=2, decay="exponential")
    assert (cut.far_share, "segments" in cut.estimates) == (pytest.approx(0.15, abs=0.03), False)
    for held in ({"max_segments": 1}, {"gamma": 2}):
        plain = fit(TOWN, orders, **held, decay="exponential")
        assert (plain.far_share, plain.fits_well) == (0, False)
    assert fit(TOWN, orders, gamma=2, max_segments=2, decay="exponential").far_share > 0.1


@pytest.mark.parametrize("shape", [lambda orders: orders, totals], ids=["log", "totals"])
def test_each_named_segment_is_fitted(shape):
    found = fit(read(zone_segment="area"), shape(log(BY_AREA)), decay="exponential")
    east, west = found.estimates["segments"]
    assert (east["name"], east["share"], found.zone_segment) == ("east", None, "area")
    assert_near(east, DRIVERS, 0.3 if shape is totals else 0.06)
    assert_near(west, WALKERS, 0.3 if shape is totals else 0.06)


def test_a_segment_with_no_orders_is_named():
    city = read(area=["new", *["old"] * 199], zone_segment="area")
    with pytest.raises(InputError, match="zones whose 'area' is 'new'"):
        fit(city, log(BY_AREA).query("zone != 'Z0'"))


def test_areas_that_differ_get_a_bad_verdict_which_reaches_the_plan():
    found = fit(TOWN, log(BY_AREA), decay="exponential", max_segments=2)
    assert found.summary().startswith("The model does not fit")
    assert "--zone-segment" in " ".join(found.advice)
    assert found.misfits[0] in found.assumptions().cautions[0]


def test_orders_that_ignore_distance_get_no_good_verdict():
    found = fit(TOWN, log(np.full((200, 21), 1 / 21)), decay="exponential")
    assert (found.fits_well, found.estimates["alpha"]) == (None, None)


def test_customers_who_order_again_and_again_raise_no_alarm():
    orders = log(probabilities(TOWN, USUAL), 20)
    found = fit(TOWN, orders.assign(count=15 * orders["count"]))
    assert (found.fits_well, found.mixture_gain) == (True, None)


def test_demand_for_another_period_is_questioned():
    orders = log(probabilities(TOWN, USUAL)).query("site != 'home'")
    assert fit(read(), orders, rest_outside=True, gamma=2).fits_well
    with pytest.warns(InputWarning, match="Hardly anybody.*same period"):
        assert fit(read(demand=3600), orders, rest_outside=True, gamma=2).fits_well is False


@pytest.mark.parametrize("rest_outside", [False, True])
def test_an_order_saw_the_lockers_that_were_open(rest_outside):
    opened, closed, days = 1 + np.arange(20) % 4, np.where(np.arange(20) % 5, 6, 4), []
    for day in range(1, 7):
        away = np.where((opened <= day) & (day <= closed), DISTANCE, np.inf)
        counts = np.random.default_rng(day).multinomial(50, USUAL.probabilities(away))
        days.append(counted(TOWN, counts).assign(day=pd.Timestamp(2025, 3, day)))
    dates = {"opened": opened, "closed": closed}
    city = read(sites={name: [f"2025-03-0{day}" for day in dates[name]] for name in dates})
    orders = pd.concat(days).query("site != 'home' or not @rest_outside")
    flags = {"order_date": "day", "site_opened": "opened", "site_closed": "closed"}
    found = fit(city, orders, rest_outside=rest_outside, decay="exponential", **flags)
    assert_near(found.estimates, USUAL)
    assert (found.fits_well, found.mixture_gain) == (True, None)


def test_a_full_locker_was_not_always_on_offer():
    def chances(on_offer):
        return USUAL.probabilities(np.where(on_offer, DISTANCE, np.inf))

    counts = until_full(chances, np.full(200, 300), np.full(20, 1700), np.random.default_rng(0))
    orders, full = counted(TOWN, counts), counts.sum(axis=0)[:-1] >= 1700
    city = read(sites={"capacity": 1700}, site_capacity="capacity")
    found = fit(city, orders, decay="exponential")
    assert_near(found.estimates, USUAL)
    assert found.sites["time_on_offer"][full].mean() < 0.85
    assert found.sites["time_on_offer"][~full].min() > 0.85
    assert "that never filled" in fit(city, totals(orders), decay="exponential").cautions[0]
    with pytest.raises(InputError, match="add --site-capacity capacity"):
        fit(read(sites={"capacity": 1700}), orders, gamma=math.inf)


@pytest.mark.parametrize("most", [0, 9, 1.5])
def test_max_segments_is_checked(most):
    with pytest.raises(InputError, match="max_segments"):
        fit(TOWN, log(BY_AREA), max_segments=most)


def test_ctrl_c_among_the_mixtures_keeps_one_kind_and_gives_no_verdict():
    def progress(stage):
        if "2 kinds" in stage:
            raise KeyboardInterrupt

    found = fit(TOWN, log(BY_AREA), progress=progress)
    assert (found.status, found.fits_well, found.draws) == ("interrupted", None, ())
    assert found.summary().startswith("The fit was interrupted")

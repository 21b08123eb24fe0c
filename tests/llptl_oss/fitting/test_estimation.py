"""`fit` on orders drawn from known parameters, and on real choices."""

import bisect
import math
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import optimize
from scipy.spatial.distance import cdist

from llptl_oss import InputError, InputWarning, build_problem, evaluate, fit, read_territory
from llptl_oss.fitting.likelihood import choice_sets
from tests.orders import (
    Customers,
    counted,
    draw,
    one_a_row,
    probabilities,
    real_choices,
    totals,
    town,
)
from tests.planner import ROOT

pytestmark = pytest.mark.filterwarnings("error")

TOWN, USUAL = town(), Customers(alpha=3, outside_distance=0.4, gamma=2)
ORDERS = draw(TOWN, USUAL)
PLAIN = {"decay": "exponential", "max_segments": 1}
KEYS = ("alpha", "outside_distance", "gamma")


def assert_recovered(found, customers, tolerance=0.08, keys=KEYS):
    assert found.estimates["decay"] == customers.decay
    for key in keys:
        assert found.estimates[key] == pytest.approx(getattr(customers, key), rel=tolerance), key


def stop_at(words, calls=1):
    """Return a progress callback that presses Ctrl-C."""
    seen = []

    def progress(stage):
        seen.extend([stage] * (words in stage))
        if len(seen) >= calls:
            raise KeyboardInterrupt

    return progress


@pytest.mark.parametrize(
    ("customers", "model"),
    [
        (USUAL, "threshold"),
        (USUAL._replace(decay="power", alpha=2), "threshold"),
        (USUAL._replace(stray=0), "threshold"),
        (USUAL._replace(gamma=0), "nearest"),
        (USUAL._replace(gamma=math.inf), "logit"),
    ],
)
def test_a_log_gives_the_parameters_and_the_model(customers, model):
    found = fit(TOWN, draw(TOWN, customers))
    assert_recovered(found, customers)
    assert found.model == model
    assert found.threshold_earns_place is (model == "threshold")
    assert ("does not earn its place" in found.summary()) is (model != "threshold")
    assert found.stray_share == pytest.approx(customers.stray * (model != "logit"), abs=0.01)


def test_totals_alone_give_the_parameters():
    city = town(400, 60, side=6)
    assert_recovered(fit(city, totals(draw(city, USUAL))), USUAL, 0.15)


def test_no_general_optimiser_finds_a_higher_likelihood():
    found = fit(TOWN, ORDERS)
    counts = np.random.default_rng(0).multinomial(
        TOWN.demand.astype(int), probabilities(TOWN, USUAL)
    )

    def loss(values):
        customers = Customers(*values[:3], stray=abs(values[3]))
        return -(counts * np.log(probabilities(TOWN, customers))).sum()

    ours = [*(found.estimates[key] for key in KEYS), found.stray_share]
    assert found.models.loc["threshold", "log_likelihood"] == pytest.approx(-loss(ours), abs=1e-6)
    for start in (ours, [3, 0.4, 2, 0.03]):
        assert optimize.minimize(loss, start, method="Nelder-Mead").fun > loss(ours) - 0.01


def test_the_assumptions_make_the_solver_predict_the_fitted_volumes():
    """With weights, rivals, zones' own xi, and lockers too weak for any outside distance."""
    random = np.random.default_rng(2)
    city = replace(
        TOWN,
        site_weight=random.lognormal(3, 0.5, 20),
        rival_ids=("R1", "R2"),
        rival_points=random.uniform(0, 4, (2, 2)),
        rival_weight=np.array([10.0, 40.0]),
    )
    customers = USUAL._replace(xi=40, weight_exponent=0.7, stray=0)
    orders = draw(city, customers)
    city = replace(city, zone_outside=np.full(150, 2.0))
    found = fit(city, orders)
    assert_recovered(found, customers, 0.1, ["alpha", "gamma", "weight_exponent"])
    assert found.estimates["outside_distance"] == 0
    assert found.intervals["xi"][0] < 20 * math.exp(-3 * 0.4) < found.intervals["xi"][1]
    problem = build_problem(city, found.assumptions(cost=0, restricted=False))
    predicted = evaluate(problem, city.site_ids).sites["demand"].to_numpy()
    assert predicted == pytest.approx(found.sites["fitted"].to_numpy(), rel=1e-3)


def test_weights_are_fitted_on_thinned_lists(monkeypatch):
    monkeypatch.setattr(choice_sets, "KEEP_ALL_PAIRS", 0)
    city = town(200, 200, site_weight=np.random.default_rng(0).lognormal(0, 0.7, 200))
    customers = Customers(alpha=2, decay="power", weight_exponent=0.8, outside_distance=0.1)
    found = fit(city, draw(city, customers), decay="power", progress=stop_at("testing"))
    assert_recovered(found, customers, keys=[*KEYS, "weight_exponent"])


def test_power_decay_stops_where_the_solver_stops_it():
    city = replace(TOWN, site_points=TOWN.zone_points[:20])  # so that some distances are 0
    customers = Customers(alpha=0.8, outside_distance=0.05, decay="power")
    assert_recovered(fit(city, draw(city, customers), decay="power"), customers, 0.1)


def test_a_table_in_minutes_with_missing_pairs_is_fitted_in_minutes():
    minutes = 12 * cdist(TOWN.zone_points, TOWN.site_points)
    minutes[minutes > 25] = np.inf
    customers = Customers(alpha=0.25, outside_distance=5)
    counts = np.random.default_rng(0).multinomial(200, customers.probabilities(minutes))
    table = pd.DataFrame(minutes, TOWN.zone_ids, TOWN.site_ids).stack().rename_axis(["from", "to"])
    with pytest.warns(InputWarning, match="pairs are missing"):
        city = read_territory(
            pd.DataFrame({"id": TOWN.zone_ids, "demand": 200}),
            pd.DataFrame({"id": TOWN.site_ids}),
            distances=table[table < np.inf].reset_index(name="time_min"),
        )
    found = fit(city, counted(TOWN, counts))
    assert_recovered(found, customers)
    assert found.distance_unit == "min"


@pytest.mark.parametrize(
    "held",
    [{"gamma": 2}, {"alpha": 3}, {"outside_distance": 0.4}, {"alpha": 3, "gamma": 2}],
    ids=str,
)
def test_what_is_held_stays_and_the_rest_is_fitted(held):
    found = fit(TOWN, ORDERS, **held)
    assert_recovered(found, USUAL)
    assert found.held == tuple(held)
    assert found.estimates.items() >= held.items()
    assert all(draw.keys().isdisjoint(held) for draw in found.draws)


@pytest.mark.parametrize("held", [{"outside_distance": 0}, {"alpha": 500}, {"gamma": 1e9}], ids=str)
def test_an_extreme_value_can_be_held(held):
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        assert fit(TOWN, ORDERS, **held).to_record()["assumptions"].items() >= held.items()


def test_a_wrong_value_that_is_held_costs_likelihood():
    free, held = fit(TOWN, ORDERS), fit(TOWN, ORDERS, outside_distance="800m")
    assert held.estimates["outside_distance"] == 0.8
    assert held.models["log_likelihood"].max() < free.models["log_likelihood"].max() - 100


@pytest.mark.parametrize("repeats", [1, 10], ids=["independent", "ten orders a customer"])
def test_intervals_cover_the_truth_and_are_no_wider_than_they_need_be(repeats):
    """Of 40 intervals that each cover 95% of the time, under 34 do once in 300 tries."""
    city, fits = town(80, 12, side=3), []
    chances = probabilities(city, USUAL)
    for seed in range(40):
        counts = repeats * np.random.default_rng(seed).multinomial(300 // repeats, chances)
        fits.append(fit(city, counted(city, counts), **PLAIN, progress=stop_at("test")))
    for key in KEYS:
        low, high = np.array([found.intervals[key] for found in fits]).T
        assert ((low <= getattr(USUAL, key)) & (getattr(USUAL, key) <= high)).sum() >= 34
        spread = np.std([found.estimates[key] for found in fits])
        assert np.median(high - low) < 1.7 * 2 * 1.96 * spread


def test_the_draws_spread_as_the_intervals_do():
    found = fit(TOWN, ORDERS)
    draws = pd.DataFrame(found.draws)
    for key in KEYS:
        low, high = found.intervals[key]
        assert draws[key][0] == found.estimates[key]
        assert draws[key].between(low, high).mean() >= 0.85
        assert draws[key].std() == pytest.approx((high - low) / 3.92, rel=0.3)


def test_where_zones_disagree_on_gamma_it_is_not_told():
    """Two kinds of zone give the likelihood two peaks. Gamma must not leap between them."""
    random = np.random.default_rng(0)
    narrow, wide = (
        random.multinomial(3000, probabilities(TOWN, USUAL._replace(gamma=gamma, stray=0.2)))
        for gamma in (0.5, 8)
    )

    def gamma(narrow_zones):
        orders = counted(TOWN, np.vstack([narrow[:narrow_zones], wide[narrow_zones:]]))
        return fit(TOWN, orders, **PLAIN, progress=stop_at("test")).estimates["gamma"]

    last_wide = bisect.bisect(range(150), 0, key=lambda zones: (gamma(zones) or 0) < 2) - 1
    assert gamma(last_wide) > 4
    assert gamma(last_wide + 1) is None


def untold(found):
    assert all(found.intervals[key] is None for key, v in found.estimates.items() if v is None)
    return {key for key, value in found.estimates.items() if value is None}


def test_without_home_deliveries_the_outside_distance_is_not_told():
    found = fit(TOWN, ORDERS.query("site != 'home'"))
    assert untold(found) == {"outside_distance"}
    assert_recovered(found, USUAL, keys=["alpha", "gamma"])
    with pytest.raises(InputError, match="could not tell outside_distance"):
        found.assumptions()
    assert found.assumptions(outside_distance="300m").outside_distance == 0.3


@pytest.mark.parametrize("shape", [lambda orders: orders, totals], ids=["log", "totals"])
def test_with_lockers_far_apart_gamma_is_not_told(shape):
    villages = np.column_stack([50.0 * np.arange(20), np.zeros(20)])
    homes = villages[np.arange(150) % 20] + np.random.default_rng(0).normal(0, 0.4, (150, 2))
    country = replace(TOWN, zone_points=homes, site_points=villages)
    found = fit(country, shape(draw(country, USUAL)))
    assert untold(found) == {"gamma"}
    assert found.stray_share is None
    assert found.profile["shortfall"].max() < 0.1
    gammas = [draw["gamma"] for draw in found.draws]
    assert (min(gammas), max(gammas)) == (0, math.inf)


@pytest.mark.parametrize("lockers", [1, 3, 8])
def test_the_totals_of_few_lockers_tell_nothing(lockers):
    city = town(sites=lockers)
    found = fit(city, totals(draw(city, USUAL)))
    assert untold(found) == {*KEYS, "decay"}
    assert found.draws == ()
    assert f"only {lockers} locker" in found.summary()


@pytest.mark.parametrize("count", [2, 5, 20])
def test_a_few_orders_tell_nothing(count):
    assert untold(fit(TOWN, one_a_row(ORDERS).sample(count, random_state=3))) >= set(KEYS)


def test_where_everyone_takes_the_nearest_locker_alpha_is_not_told():
    orders = draw(TOWN, USUAL._replace(gamma=0, stray=0)).query("site != 'home'")
    assert untold(fit(TOWN, orders)) >= {"alpha", "outside_distance"}


def test_equal_weights_do_not_tell_the_exponent():
    assert untold(fit(replace(TOWN, site_weight=np.ones(20)), ORDERS)) == {"weight_exponent"}


def test_orders_out_of_reach_are_counted():
    distance = pd.DataFrame(cdist(TOWN.zone_points, TOWN.site_points), TOWN.zone_ids, TOWN.site_ids)
    distance["home"] = distance.min(axis=1)  # a zone with no locker in reach says nothing
    far = sum(count for zone, site, count in ORDERS.to_numpy() if distance.loc[zone, site] > 0.9)
    with pytest.warns(InputWarning, match=f"leaves out {far:,} of the orders"):
        found = fit(TOWN, ORDERS, max_distance="900m")
    assert found.orders["out_of_reach"] == far
    assert found.orders["used"] == ORDERS["count"].sum() - far
    assert found.assumptions().max_distance == 0.9


def test_a_fit_stops_if_many_orders_are_at_lockers_that_are_said_to_be_shut():
    shut = TOWN.site_ids[:10]
    lost = ORDERS["count"][ORDERS["site"].isin(shut)].sum()
    with pytest.raises(InputError, match=f"leaves out {lost:,} of the orders.*--max-distance"):
        fit(replace(TOWN, forbidden=shut), ORDERS)


def test_a_locker_that_cannot_have_been_open_is_named():
    with pytest.warns(InputWarning, match="1 of the lockers, such as 'S3', had no orders"):
        fit(TOWN, ORDERS.query("site != 'S3'"), gamma=math.inf)


def test_observed_shares_are_those_of_the_orders():
    found, distance = fit(TOWN, ORDERS), cdist(TOWN.zone_points, TOWN.site_points)
    rows = one_a_row(ORDERS)
    zone, used = rows["zone"].str[1:].astype(int), rows["site"] != "home"
    trip = distance[zone[used], rows["site"][used].str[1:].astype(int)]
    for start, end, observed, fitted in found.trip_shares.to_numpy():
        assert observed == pytest.approx(((start <= trip) & (trip < end)).mean())
        assert fitted == pytest.approx(observed, abs=0.01)
    for start, end, observed, fitted in found.locker_shares.to_numpy():
        nearest = distance.min(axis=1)[zone]
        assert observed == pytest.approx(used[(start <= nearest) & (nearest < end)].mean())
        assert fitted == pytest.approx(observed, abs=0.06)


def test_ctrl_c_in_the_search_keeps_the_best_so_far_without_intervals():
    found = fit(TOWN, ORDERS, progress=stop_at("power", 3))
    assert found.status == "interrupted"
    assert_recovered(found, USUAL)
    assert set(found.intervals.values()) == {None}
    assert found.draws == ()
    assert fit(TOWN, ORDERS, progress=stop_at("exponential", 5)).estimates["gamma"] is None
    with pytest.raises(KeyboardInterrupt):
        fit(TOWN, ORDERS, progress=stop_at("measuring"))


def test_ctrl_c_in_the_comparison_loses_only_that():
    found, whole = fit(TOWN, ORDERS, progress=stop_at("testing", 9)), fit(TOWN, ORDERS)
    assert (found.status, found.threshold_earns_place) == ("interrupted", None)
    assert (found.estimates, found.intervals) == (whole.estimates, whole.intervals)


@pytest.mark.parametrize("row", range(3))
def test_real_choices_match_other_programs(data, row):
    case = pd.read_csv(ROOT / "benchmarks/reference/fits.csv").iloc[row]
    found = fit(*real_choices(data, case), gamma=math.inf, decay=case["decay"]).to_record()
    ours = [found["assumptions"].get(key, math.nan) for key in ("alpha", "weight_exponent")]
    theirs = case[["alpha", "size_exponent", "log_likelihood_per_choice"]].tolist()
    ours.append(found["log_likelihood_per_order"])
    assert ours == pytest.approx(theirs, abs=1e-3, nan_ok=True)


def test_rounding_does_not_choose_among_gammas_that_fit_equally_well():
    folder, gammas = ROOT / "examples/town", []
    zones = pd.read_csv(folder / "zones.csv")
    for seed in range(4):  # the order of the zones changes nothing but the rounding of sums
        shuffled = zones.sample(frac=1, random_state=seed)
        territory = read_territory(shuffled, folder / "lockers.csv", rivals=folder / "rivals.csv")
        gammas.append(fit(territory, folder / "orders.csv", **PLAIN).estimates["gamma"])
    assert gammas == pytest.approx([gammas[0]] * 4, rel=1e-5)

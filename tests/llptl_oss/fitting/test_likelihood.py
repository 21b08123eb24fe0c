"""The likelihood and its derivatives, against the model's definition."""

import math

import numpy as np
import pytest
from scipy import stats

from llptl_oss.fitting import choice_sets as lists
from llptl_oss.fitting.likelihood import likelihood_of
from llptl_oss.fitting.utility import Utility
from llptl_oss.inputs.orders.order_file import Layout, read_orders
from tests.orders import Customers, counted, probabilities, totals, town

RANDOM = np.random.default_rng(1)
TOWN = town(
    30,
    8,
    site_weight=RANDOM.lognormal(0, 0.5, 8),
    rival_ids=("R1", "R2"),
    rival_points=RANDOM.uniform(0, 4, (2, 2)),
    rival_weight=np.array([0.5, 3.0]),
)
CUSTOMERS = Customers(alpha=1.5, outside_distance=0.7, weight_exponent=0.6, stray=0.1)
COUNTS = RANDOM.multinomial(TOWN.demand.astype(int), probabilities(TOWN, CUSTOMERS))


def prepared(territory, orders, customers):
    sets = lists.choice_sets(territory, read_orders(orders, territory, Layout()), math.inf)
    utility = Utility.centred(sets, customers.decay, customers.outside_distance)
    exponent = customers.weight_exponent * sets.weighted
    parameters = [customers.alpha, exponent, 0, customers.stray, math.log1p(customers.gamma)]
    return likelihood_of(sets, utility), np.array(parameters)


@pytest.mark.parametrize("decay", ["exponential", "power"])
@pytest.mark.parametrize("gamma", [0, 2, math.inf])
def test_each_zone_has_the_log_probability_of_its_orders(decay, gamma):
    customers = CUSTOMERS._replace(decay=decay, gamma=gamma)
    likelihood, parameters = prepared(TOWN, counted(TOWN, COUNTS), customers)
    expected = (COUNTS * np.log(probabilities(TOWN, customers))).sum(axis=1)
    assert likelihood(parameters, np.ones(30)).by_unit == pytest.approx(expected, rel=1e-10)


def test_totals_are_poisson_about_what_the_zones_send():
    likelihood, parameters = prepared(TOWN, totals(counted(TOWN, COUNTS)), CUSTOMERS)
    mean, seen = (TOWN.demand @ probabilities(TOWN, CUSTOMERS))[:-1], COUNTS.sum(axis=0)[:-1]
    expected = stats.poisson.logpmf(seen, mean) - stats.poisson.logpmf(seen, seen)
    assert likelihood(parameters, np.ones(8)).by_unit == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("shape", [lambda orders: orders, totals], ids=["log", "totals"])
def test_scores_and_information_are_the_derivatives(shape):
    """Where the orders are exactly as expected, the information is minus the Hessian."""
    exact = TOWN.demand[:, None] * probabilities(TOWN, CUSTOMERS)
    for counts in (COUNTS, exact):
        likelihood, parameters = prepared(TOWN, shape(counted(TOWN, counts)), CUSTOMERS)
        weights = np.linspace(0, 2, likelihood.units)
        found = likelihood(parameters, weights)
        for place, step in enumerate(1e-6 * np.eye(4, 5)):
            up, down = (likelihood(parameters + move, weights) for move in (step, -step))
            slope = (up.by_unit - down.by_unit) / 2e-6
            assert found.scores[:, place] == pytest.approx(slope, rel=1e-5, abs=1e-5)
            if counts is exact:
                bend = weights @ (down.scores - up.scores) / 2e-6
                assert found.information[place] == pytest.approx(bend, rel=1e-5, abs=1e-4)


def test_thinned_lists_stand_for_every_locker_and_keep_the_likelihood(monkeypatch):
    city = town(200, 600, side=8)
    customers = Customers(alpha=2, decay="power", gamma=3)
    chances = probabilities(city, customers)
    counts = RANDOM.multinomial(city.demand.astype(int), chances)
    monkeypatch.setattr(lists, "KEEP_ALL_PAIRS", 0)
    likelihood, parameters = prepared(city, counted(city, counts), customers)
    lockers = likelihood.sets.lockers
    assert np.bincount(lockers.zone).max() <= 64
    assert (np.bincount(lockers.zone, lockers.number) == 600).all()
    found = likelihood(parameters, np.ones(200)).by_unit.sum()
    assert found == pytest.approx((counts * np.log(chances)).sum(), rel=1e-3)

"""The likelihood and its derivatives, against the model's definition."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from scipy.spatial.distance import cdist

from llptl_oss.fitting.likelihood import choice_sets as lists
from llptl_oss.fitting.likelihood.likelihoods import Mixture, likelihood_of
from llptl_oss.fitting.likelihood.parameters import (
    ALPHA,
    EXPONENT,
    LEVEL,
    STRAY,
    THRESHOLD,
    one_segment,
)
from llptl_oss.fitting.likelihood.utility import Utility
from llptl_oss.inputs.orders.order_file import Layout, read_orders
from llptl_oss.inputs.sources.frames import read_frame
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
    return likelihood_of(sets, utility), one_segment(*parameters)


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
        for place in (free := [ALPHA, EXPONENT, LEVEL, STRAY]):
            step = 1e-6 * np.eye(len(parameters))[place]
            up, down = (likelihood(parameters + move, weights) for move in (step, -step))
            slope = (up.by_unit - down.by_unit) / 2e-6
            assert found.scores[:, place] == pytest.approx(slope, rel=1e-5, abs=1e-5)
            if counts is exact:
                bend = weights @ (down.scores - up.scores) / 2e-6
                assert found.information[place, free] == pytest.approx(bend[free], 1e-5, 1e-4)


OPENED, CLOSED = np.array([1, 1, 2, 3, 1, 1, 2, 1]), np.array([3, 1, 3, 3, 2, 3, 2, 3])
TIME, USE = np.array([1, 0.3, 0.8, 1, 0.3, 0.55, 0.9, 0.1]), np.arange(1.0, 9)
DRIVERS = CUSTOMERS._replace(alpha=0.6, xi=math.exp(0.4))
ZONE_SEGMENT = np.arange(30, dtype=np.int32) % 2


def everything_at_once(zone_segment, softness=0.0):
    """Return three days of orders, with their likelihood under two segments and a far share."""
    dates = {"from": OPENED, "to": CLOSED}
    sites = pd.DataFrame({name: [f"2025-01-0{d}" for d in days] for name, days in dates.items()})
    city = replace(TOWN, site_table=read_frame(sites, "sites"))
    on = [np.append((day >= OPENED) & (day <= CLOSED), True) for day in (1, 2, 3)]
    counts = np.random.default_rng(0).poisson(0.7, (3, 30, 9)) * np.array(on)[:, None]
    days = [counted(TOWN, each).assign(day=f"2025-01-0{d + 1}") for d, each in enumerate(counts)]
    layout = Layout(order_date="day", site_opened="from", site_closed="to")
    sets = lists.choice_sets(city, read_orders(pd.concat(days), city, layout), math.inf)
    mixture = Mixture(zone_segment, USE, TIME, softness)
    share = 0.5 if zone_segment is None else 1
    parameters = np.array([0.6, 0.1, math.log(3), 0.2, 0.1, 1.3, 1.5, 0, 1, 0.6, -0.4, share])
    return (
        counts,
        likelihood_of(sets, Utility.centred(sets, "exponential", 0.7), mixture),
        parameters,
    )


@pytest.mark.parametrize("zone_segment", [None, ZONE_SEGMENT], ids=["classes", "by zone"])
def test_a_mixture_is_the_mean_over_segments_and_lockers_on_offer(zone_segment):
    counts, likelihood, parameters = everything_at_once(zone_segment)
    distance, rivals = (cdist(TOWN.zone_points, at) for at in (TOWN.site_points, TOWN.rival_points))
    shares = np.eye(2)[:, ZONE_SEGMENT, None] if zone_segment is not None else np.array([1, 0.5])
    home, time, expected, volume = counts[:, :, -1].sum() / counts.sum(), TIME**1.3, 0, 0
    for day, orders in enumerate(counts, 1):
        is_open = (day >= OPENED) & (day <= CLOSED)
        use = USE * is_open / (USE @ is_open)
        chances = 0.2 * np.append((1 - home) * use, home) + 0.1 * np.append(use, 0)
        for customers, share in zip((CUSTOMERS, DRIVERS), shares, strict=True):
            others = customers.attraction(rivals, TOWN.rival_weight).sum(axis=1)
            for begin, end in pairwise(np.unique([0, *time])):
                away = np.where(is_open & (time >= end), distance, np.inf)
                found = customers.probabilities(away, TOWN.site_weight, others)
                chances = chances + share * (end - begin) * found
        chances /= chances.sum(axis=1, keepdims=True)
        expected += special.xlogy(orders, chances).sum(axis=1)
        volume += orders.sum(axis=1) @ chances[:, :-1]
    assert likelihood(parameters, np.ones(30)).by_unit == pytest.approx(expected, rel=1e-10)
    fitted = np.bincount(likelihood.sets.lockers.locker, likelihood.expected(parameters))
    assert fitted == pytest.approx(volume, rel=1e-10)


@pytest.mark.parametrize("softness", [0, 0.4])
@pytest.mark.parametrize("zone_segment", [None, ZONE_SEGMENT], ids=["classes", "by zone"])
def test_the_scores_of_a_mixture_are_its_derivatives(zone_segment, softness):
    _, likelihood, parameters = everything_at_once(zone_segment, softness)
    scores = likelihood(parameters, np.ones(30)).scores
    assert scores[:, THRESHOLD].any() == bool(softness)
    for place, step in enumerate(1e-6 * np.eye(len(parameters))):
        up, down = (likelihood(parameters + move, np.ones(30)).by_unit for move in (step, -step))
        assert scores[:, place] == pytest.approx((up - down) / 2e-6, rel=1e-5, abs=1e-5), place


def test_an_order_from_very_far_keeps_its_exact_log_probability():
    city = town(1, 2)
    city = replace(city, site_points=city.zone_points + np.array([[0.0, 0], [500, 0]]))
    customers = Customers(alpha=4, gamma=math.inf)
    likelihood, parameters = prepared(city, counted(city, np.array([[1, 1, 0]])), customers)
    assert likelihood(parameters, np.ones(1)).by_unit == pytest.approx([-2000])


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

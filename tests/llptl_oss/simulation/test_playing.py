"""`simulate`, against formulas and against a checkout written from the definitions."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from llptl_oss import Assumptions, InputError, Problem, read_territory, simulate
from llptl_oss.model.internals import instance_of
from llptl_oss.simulation.checkout import Parcels, empty_network, serve
from tests.enumeration import subsets
from tests.parcels import erlang_b, parcel_log, round_the_clock
from tests.planner import sites, zones


def town(compartments, **rhythm):
    places = sites().assign(compartments=compartments)
    rhythm = rhythm or {"dwell_days": 2}
    return read_territory(zones(), places, site_capacity="compartments", period_days=365, **rhythm)


def best_offer(attraction, with_room, gamma, most):
    offers = [list(offer) for offer in subsets(with_room) if 0 < len(offer) <= most]
    offers = [o for o in offers if attraction[o].max() <= (1 + gamma) * attraction[o].min()]
    return max(offers, key=lambda offer: attraction[offer].sum(), default=[])


@pytest.mark.parametrize("seed", range(8))
def test_each_customer_chooses_from_the_best_offer_of_the_lockers_with_room(seed):
    random, count = np.random.default_rng(seed), 30_000
    gamma, most = [0, 0.5, 2, math.inf][seed % 4], [6, 2][seed // 4]
    attraction, room = random.lognormal(-0.5, 1.2, (3, 6)), random.integers(0, 4, 6)
    instance = instance_of(Problem([1] * 3, attraction, 1, [1] * 6, gamma, max_offered=most))
    times, stays = np.sort(random.integers(0, count // 4, count)) * 1.0, random.random(count) * 9
    zone, outcomes = random.integers(0, 3, count, np.int32), np.empty((3, count), np.int32)
    parcels = Parcels(times, stays, zone, random.random((count, 2)), *outcomes)
    serve(empty_network(instance, np.full(6, True), list(room)), instance.choice, parcels)

    inside, chances, offers = [[] for _ in room], np.zeros((count, 7)), {}
    for n, (now, taker) in enumerate(zip(times, parcels.taken_by, strict=True)):
        inside = [[end for end in ends if end >= now] for ends in inside]
        free, own = tuple(j for j in range(6) if len(inside[j]) < room[j]), attraction[zone[n]]
        if (zone[n], free) not in offers:
            offers[zone[n], free] = best_offer(own, free, gamma, most)
        offer = offers[zone[n], free]
        chances[n, [*offer, -1]] = np.append(own[offer], 1) / (1 + own[offer].sum())
        wanted = parcels.first_choice[n]
        assert chances[n, taker] > 0
        assert parcels.refused_by[n] == (-1 if wanted in free else wanted)
        if taker >= 0:
            inside[taker].append(now + stays[n])
    error = np.bincount(parcels.taken_by % 7, minlength=7) - chances.sum(axis=0)
    assert (np.abs(error) <= 4 * np.sqrt((chances * (1 - chances)).sum(axis=0))).all()


@pytest.mark.parametrize("compartments", [1, 8, 40])
def test_one_locker_with_poisson_arrivals_loses_what_erlang_says(compartments):
    territory = town(compartments)
    turnover = replace(territory.turnover, rhythm=round_the_clock(stay=2))
    played = simulate(replace(territory, turnover=turnover), Assumptions(alpha=0.5), ["S3"])
    offered = played.promised["demand_won"] + played.promised["turned_away"]
    lost = erlang_b(compartments, 2 * offered / 365)
    assert lost > 0.02
    assert played.turned_away == pytest.approx(offered * lost, rel=0.03)
    assert played.demand_won == pytest.approx(offered * (1 - lost), rel=0.02)


@pytest.mark.parametrize("gamma", [0, 1, math.inf])
def test_where_nothing_fills_up_the_promise_is_kept(gamma):
    places = zones().assign(margin=lambda table: 1 + table.index % 3)
    lockers = sites().assign(compartments=5000)
    territory = read_territory(
        places, lockers, site_capacity="compartments", dwell_days=1, period_days=365
    )
    played = simulate(territory, Assumptions(alpha=0.5, gamma=gamma), ["Mühle", "S3", "S4"])
    assert played.turned_away == 0
    assert played.revenue == pytest.approx(played.plan.revenue, rel=0.003)
    table = played.sites
    assert table["demand"].tolist() == pytest.approx(table["promised_demand"].tolist(), rel=0.01)


def test_the_tables_add_up_and_show_a_busy_december():
    territory = town(60, parcel_log=parcel_log(20, december=2.5))
    played, again, other = (
        simulate(territory, Assumptions(alpha=0.5), ["Mühle", "S3"], seed=seed)
        for seed in (0, 0, 1)
    )
    assert played.revenue == again.revenue != other.revenue
    months, days = played.months.set_index("month"), played.to_record()["days"]
    assert months["share_turned_away"].idxmax() == "2024-12"
    assert played.sites["turned_away"].sum() == pytest.approx(played.turned_away)
    for table in (months, played.site_months):
        assert table["revenue"].sum() * 365 / days == pytest.approx(played.revenue)


def test_a_capacity_in_parcels_and_a_year_too_large_are_refused():
    menu = pd.DataFrame({"size": ["M"], "capacity": [900], "cost": [1]})
    with pytest.raises(InputError, match="needs lockers with compartments"):
        simulate(read_territory(zones(), sites(), sizes=menu), Assumptions(), ["Mühle"])
    with pytest.raises(InputError, match="'Mühle' has a capacity in parcels"):
        simulate(town(1, dwell_days=2, sizes=menu), Assumptions(), {"Mühle": "M"})
    with pytest.raises(InputError, match="takes at most 1,000,000,000"):
        simulate(town(10), Assumptions(demand_factor=1e6), ["Mühle"])

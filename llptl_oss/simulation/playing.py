"""`simulate`: a year of random orders, sent through the checkout."""

import math
from collections.abc import Callable, Iterable, Mapping
from multiprocessing.pool import ThreadPool

import numpy as np
from numpy.random import Generator

from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, PlanArray
from llptl_oss import checks
from llptl_oss.checks import Id
from llptl_oss.errors import InputError
from llptl_oss.model.evaluation import given_options, scored_plan
from llptl_oss.model.internals import instance_of, sizes_of
from llptl_oss.model.problem import Problem
from llptl_oss.simulation.checkout import NOWHERE, Parcels, empty_network, serve
from llptl_oss.simulation.outcome import Simulation, Tally
from llptl_oss.territory.assumptions import Assumptions
from llptl_oss.territory.building.build import build_problem
from llptl_oss.territory.territory import Territory
from llptl_oss.territory.turnover.conversion import Turnover
from llptl_oss.territory.turnover.rhythm import Rhythm, years_in

MOST_ORDERS = 1e9
"""In the year that is played."""

_ENOUGH_ORDERS, _MOST_DAYS = 1e7, 70_000
"""The year is played again until chance hardly shows."""
_ORDERS_AT_ONCE = 500_000
_WARM_UP_STAYS, _LEAST_WARM_UP = 8, 28


def simulate(
    territory: Territory,
    assumptions: Assumptions,
    open_sites: Iterable[Id] | Mapping[Id, Id],
    *,
    sizes: Mapping[Id, Id] | None = None,
    seed: int = 0,
    threads: int = 1,
    progress: Callable[[str], None] | None = None,
) -> Simulation:
    """Play a plan parcel by parcel. A full locker is hidden, and its customers choose again.

    Args:
        territory: From `read_territory`, with compartments. Its rhythm is the one that is played.
        open_sites, sizes: As for `evaluate`, such as a result's `sizes`.
        threads: For routing along streets.
        progress: Called with the stage in words.
    """
    if not isinstance(territory, Territory) or territory.turnover is None:
        raise InputError(
            "A simulation needs lockers with compartments. Give a column called compartments, in "
            "--sizes or named by --site-capacity, with --period-days and --dwell-days."
        )
    random = np.random.default_rng(checks.whole_number("seed", seed, 0))
    problem = build_problem(territory, assumptions, threads=threads, progress=progress)
    if (yearly := problem.demand.sum() * 365 / territory.turnover.period_days) > MOST_ORDERS:
        raise InputError(
            f"Demand comes to {yearly:,.0f} orders a year, and a simulation takes at most "
            f"{MOST_ORDERS:,.0f}. Check --period-days and --demand-factor."
        )
    options = given_options(problem, open_sites, sizes)
    compartments = _compartments(problem, options, territory.turnover)
    with ThreadPool(1) as beside:  # in a city, scoring the promise takes as long as the playing
        promise = beside.apply_async(scored_plan, (problem, options))
        tally = play(problem, options > 0, compartments, territory.turnover, random, progress)
        plan = promise.get()
    return Simulation(plan, territory, assumptions, compartments, tally)


def play(
    problem: Problem,
    is_open: BoolArray,
    compartments: list[int],
    turnover: Turnover,
    random: Generator,
    progress: Callable[[str], None] | None = None,
) -> Tally:
    """Play the rhythm's last year, after some weeks of its end in which the lockers fill."""
    rhythm = turnover.rhythm
    instance, daily = instance_of(problem), problem.demand.sum() / turnover.period_days
    network = empty_network(instance, is_open, compartments)
    year = np.arange(len(rhythm.dates))[-365:]
    rounds = math.ceil(min(_ENOUGH_ORDERS / (daily or 1), _MOST_DAYS) / len(year))
    warm_up = max(math.ceil(_WARM_UP_STAYS * rhythm.stays.mean()), _LEAST_WARM_UP)
    round_, place = np.divmod(np.arange(-warm_up, rounds * len(year)), len(year))
    source = _in_any_year(rhythm, year[place], round_ + place // 7)
    volume = np.concatenate([rhythm.volumes(days, random) for days in np.split(source, [warm_up])])
    counts = random.poisson(daily * volume / volume[warm_up:].mean())

    totals = np.zeros((4, len(year) * len(compartments)))
    shares, step = problem.demand / (problem.demand.sum() or 1), _ORDERS_AT_ONCE / (daily or 1)
    for days in np.array_split(np.arange(len(place)), math.ceil(len(place) / max(step, 1))):
        if progress:
            progress(f"playing the parcels: {days[0] / len(place):.0%}")
        parcels = _orders(rhythm, source[days], counts[days], shares, random)
        serve(network, instance.choice, parcels._replace(time=parcels.time + days[0]))
        day = np.repeat(days, counts[days])
        for total, lockers, worth in (
            (totals[0], parcels.taken_by, None),
            (totals[1], parcels.first_choice, None),
            (totals[2], parcels.refused_by, None),
            (totals[3], parcels.taken_by, problem.margin),
        ):
            rows = np.flatnonzero((lockers != NOWHERE) & (day >= warm_up))
            cells = place[day[rows]] * len(compartments) + lockers[rows]
            np.add.at(total, cells, 1.0 if worth is None else worth[parcels.zone[rows]])
    return Tally(
        rhythm.dates[year], rounds, totals.reshape(4, len(year), len(compartments)) / rounds
    )


def _in_any_year(rhythm: Rhythm, days: np.ndarray, turn: np.ndarray) -> np.ndarray:
    """Take the weeks from each of a long log's years in turn, so that all of them count."""
    wanted = rhythm.dates[days] - 364 * (turn % years_in(len(rhythm.dates)))
    found = np.searchsorted(rhythm.dates, wanted)
    return np.where(rhythm.dates[found] == wanted, found, days)


def _orders(
    rhythm: Rhythm, days: np.ndarray, counts: np.ndarray, shares: FloatArray, random: Generator
) -> Parcels:
    """Draw these days' orders, each from a zone at random."""
    times, stays = rhythm.parcels(days, counts, random)
    zone = np.repeat(np.arange(len(shares), dtype=np.int32), random.multinomial(len(times), shares))
    random.shuffle(zone)
    outcomes = np.empty((3, len(zone)), dtype=np.int32)
    return Parcels(times, stays, zone, random.random((len(zone), 2)), *outcomes)


def _compartments(problem: Problem, options: PlanArray, turnover: Turnover) -> list[int]:
    sizes = sizes_of(problem)
    assert sizes is not None
    counts = []
    for place in np.flatnonzero(options):
        site, capacity = problem.site_ids[place], sizes.capacity[place, options[place] - 1]
        if capacity and capacity not in turnover.compartments:
            cure = "A simulation needs its compartments: give those in place of the capacity."
            raise InputError(f"Site {site!r} has a capacity in parcels. {cure}")
        counts.append(turnover.compartments.get(capacity, 0))
    return counts

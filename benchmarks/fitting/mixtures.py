"""The parts of `benchmarks.fitting` on logs like a company's."""

import shlex
import warnings
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd

from benchmarks.common import Targets, data_folder, print_table, reference
from benchmarks.fitting import worlds
from benchmarks.fitting.worlds import DRIVERS, MARGIN, USUAL, WALKERS, Map, World, homes
from llptl_oss import Fit, InputWarning, Territory, build_problem, evaluate, fit, solve
from tests.orders import Customers

_ORDERS = 120_000
_solve = partial(solve, mode="heuristic", time_limit=3)
_CLEAN = [
    USUAL,
    Customers(2, 0.8, gamma=0.5),
    Customers(6, 0.2, gamma=10),
    Customers(2, 0.3, decay="power"),
    Customers(3, 0.4, gamma=0),
    Customers(3, 0.4, gamma=np.inf),
    Customers(1, 1, stray=0),
]


def _fit(territory: Territory, orders: object, **keywords: object) -> Fit:
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        return fit(territory, orders, **keywords)


def _plan(world: World, found: Fit) -> tuple[list[str], float]:
    """Return the plan that is made from a fit, and the revenue that it promises."""
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        problem = build_problem(world.territory(world.city.sites), found.assumptions(margin=MARGIN))
    result = _solve(problem)
    return result.open_sites, result.revenue


def _kept(found: Fit) -> str:
    return f"{len(found.estimates.get('segments', [0]))}{' + far' * (found.far_share > 0)}"


def logs(targets: Targets, _: int | None, only: str) -> None:
    """The workplaces behind two logs are not on record.

    With a spread of 2 km, `Map.jobs` matches the larger one's totals and best known profit.
    """
    folder = data_folder() / "logs"
    city = Map.of(*(pd.read_csv(folder / f"{name}.csv") for name in ("zones", "sites")))
    city, area = city._replace(job_spread=2), city.zones["area"].to_numpy()
    truths = {
        "few_near_work": homes(city, {USUAL: 0.95}, worlds.at_work(city, USUAL, 0.05)),
        "many_near_work": homes(city, {USUAL: 0.8}, worlds.at_work(city, USUAL, 0.2)),
        "walk_and_drive": homes(city, {WALKERS: 0.6, DRIVERS: 0.4}),
        "centre_and_suburbs": homes(
            city, {WALKERS: area == "centre", DRIVERS: area != "centre"}, area=area
        ),
    }

    def rows() -> Iterator[list[object]]:
        for _, case in reference("logs").fillna("").iterrows():
            if only not in (name := case["log"]):
                continue
            words, world = shlex.split(case["fit_flags"]), truths.get(name, homes(city, {USUAL: 1}))
            flags = {
                k[2:].replace("-", "_"): v for k, v in zip(words[::2], words[1::2], strict=True)
            }
            flags.pop("zone_segment", None)
            room = {key: flags.pop(key) for key in flags.keys() & {"site_capacity"}}
            territory = world.territory(pd.read_csv(folder / f"{name}_lockers.csv"), **room)
            found = _fit(territory, folder / f"{name}_orders.csv.gz", **flags)
            (sites, revenue), truth = _plan(world, found), world.problem()
            real = evaluate(truth, sites)
            earned, promised = real.profit / case["best_known"], revenue / real.revenue
            targets.expect(earned >= case["least_earned"], f"{name} earns enough")
            targets.expect(case["least_promised"] <= promised <= 1.05, f"{name}: the promise")
            yield [name, _kept(found), found.fits_well, f"{earned:.3f}", f"{promised:.3f}"]

    print_table(["Log", "Segments", "Fits", "Earned", "Promised"], rows())


def _plans(
    cases: dict[str, Callable[[Map], World]], targets: Targets, seeds: int | None, only: str
) -> None:
    def rows() -> Iterator[list[object]]:
        for name in (name for name in cases if only in name):
            world = cases[name](worlds.graz())
            truth, results = world.problem(), []
            for seed in range(seeds or 10):
                found = _fit(*world.log(_ORDERS, seed), **world.keywords)
                sites, revenue = _plan(world, found)
                real = evaluate(truth, sites)
                results.append((_kept(found), found.fits_well, real.profit, revenue / real.revenue))
            kept, fits, profit, promised = map(np.array, zip(*results, strict=True))
            earned = profit / max(_solve(truth, time_limit=5).profit, *profit)
            targets.expect((earned[fits] >= 0.97).all(), f"{name}: within 3%, or a bad verdict")
            if cases is worlds.MIXTURES:
                honest = (promised >= 0.93) & (promised <= 1.05)
                targets.expect((fits & honest & (earned >= 0.98)).all(), f"{name}: it is recovered")
            spans = (f"{each.min():.3f} to {each.max():.3f}" for each in (earned, promised))
            yield [name, " or ".join(np.unique(kept)), f"{fits.sum()} of {len(fits)}", *spans]

    print_table(["Customers", "Segments", "Fits", "Earned", "Promised"], rows())


def clean(targets: Targets, seeds: int | None, _: str) -> None:
    """One kind of customer, in logs of three lengths. In a quarter, orders come five at a time."""
    count, mixed, failed = seeds or 100, 0, 0
    for seed in range(count):
        world, repeats = homes(worlds.graz(), {_CLEAN[seed % 7]: 1}), 5 if seed % 4 == 0 else 1
        territory, orders = world.log((5_000, 30_000, _ORDERS)[seed % 3] // repeats, seed)
        found = _fit(territory, orders.assign(count=repeats * orders["count"]))
        if _kept(found) != "1" or not found.fits_well:
            print(f"Seed {seed}: {_kept(found)}; {found!r}; {found.misfits}", flush=True)
        mixed, failed = mixed + (_kept(found) != "1"), failed + (not found.fits_well)
    targets.expect(mixed + failed <= 0.05 * count, "at most 5% of clean logs raise an alarm")
    print_table(["Logs", "With a segment or a far share", "Bad verdicts"], [[count, mixed, failed]])


def segments(targets: Targets, seeds: int | None, _: str) -> None:
    """How often the intervals hold the truth, with two latent classes."""
    shares, held = {WALKERS: 0.6, DRIVERS: 0.4}, []
    for seed in range(seeds or 100):
        log = homes(worlds.graz(), shares).log(60_000, 1000 + seed)
        intervals = _fit(*log, decay="exponential", max_segments=2).intervals
        cases = {"Gamma": (intervals["gamma"], WALKERS.gamma), "Share": (None, 0.6)}
        pairs = zip(
            ("Walkers", "Drivers"), shares, intervals.get("segments", [{}, {}]), strict=True
        )
        for name, customers, segment in pairs:
            cases["Share"] = segment.get("share"), shares[customers]
            for key in ("alpha", "outside_distance"):
                label = f"{name}' {key.replace('_', ' ')}"
                cases[label] = segment.get(key), getattr(customers, key)
        held.append({k: bool(at) and at[0] <= truth <= at[1] for k, (at, truth) in cases.items()})
    rates = pd.DataFrame(held).mean()
    targets.expect((rates >= 0.9).all(), "with two segments, the intervals cover 90% of the time")
    print_table(list(rates.index), [[f"{rate:.0%}" for rate in rates]])


PARTS = {
    "logs": logs,
    "mixtures": partial(_plans, worlds.MIXTURES),
    "unmodelled": partial(_plans, worlds.UNMODELLED),
    "clean": clean,
    "segments": segments,
}

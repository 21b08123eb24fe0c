"""Made-up customers on a real map: the orders that they place, and what a plan earns from them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from benchmarks.common import data_folder
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, IndexArray
from llptl_oss import Problem, Territory, read_territory
from tests.orders import Customers, counted, until_full
from tests.planner import haversine

MARGIN = 0.08
USUAL = Customers(alpha=4, outside_distance=0.3, gamma=2)
WALKERS, DRIVERS = Customers(6, 0.25), Customers(1, 0.6)

_DAYS = 90
_NEGLIGIBLE = 1e-5
_COMMUTERS = 4000


class Map(NamedTuple):
    zones: pd.DataFrame
    sites: pd.DataFrame
    """Candidates. Every tenth had a locker during the log."""
    demand: FloatArray
    distance: FloatArray
    from_centre: FloatArray
    job_spread: float = 1.5
    """In km."""

    @classmethod
    def of(cls, zones: pd.DataFrame, sites: pd.DataFrame) -> "Map":
        points, demand = zones[["lon", "lat"]].to_numpy(), zones["demand"].to_numpy()
        centre = np.average(points, axis=0, weights=demand)[None]
        distance = haversine(points, sites[["lon", "lat"]].to_numpy())
        return cls(zones, sites, demand, distance, haversine(points, centre)[:, 0])

    @property
    def jobs(self) -> FloatArray:
        """Each zone's share of the workplaces, which crowd towards the centre."""
        jobs = self.demand * np.exp(-self.from_centre / self.job_spread)
        return jobs / jobs.sum()


@cache
def graz() -> Map:
    """Return every second zone and candidate of Raviv's Graz, each zone with twice its people."""
    folder = data_folder() / "austria"
    sites = pd.read_csv(folder / "graz_sites.csv", skipinitialspace=True)[::2]
    city = read_territory(folder / "graz_zones.csv", sites.iloc[:, :2])
    zones = pd.DataFrame(city.zone_points, columns=["lon", "lat"]).assign(demand=2 * city.demand)
    places = pd.DataFrame(city.site_points, columns=["lon", "lat"])
    places["cost"] = sites["SPs (60)"].to_numpy()
    zones = zones[::2].assign(id=lambda table: "Z" + table.index.astype(str))
    return Map.of(zones, places.assign(id="S" + places.index.astype(str)))


class Group(NamedTuple):
    """Customers who choose alike. A row is a place or a route that some of them choose from."""

    customers: Customers
    distance: FloatArray
    """Rows × candidate sites."""
    people: FloatArray
    home: IndexArray | None
    """Each row's home zone. With None, every zone sends the same part of its people to each."""
    appeal: FloatArray | None = None
    """A factor on each candidate's attraction."""


def at_home(city: Map, customers: Customers, share: float | FloatArray) -> Group:
    return Group(customers, city.distance, share * city.demand, np.arange(len(city.demand)))


def at_work(city: Map, customers: Customers, share: float) -> Group:
    return Group(customers, city.distance, share * city.demand.sum() * city.jobs, None)


def commuting(city: Map, customers: Customers, share: float, along: bool = True) -> Group:
    """Those who collect where it adds least to the way to work, or else at a job near home."""
    random, points = np.random.default_rng(0), city.zones[["lon", "lat"]].to_numpy()
    home = np.repeat(np.arange(len(points)), math.ceil(_COMMUTERS / len(points)))
    apart = haversine(points[home], points)
    work = np.argmax(np.log(city.jobs + 1e-300) - apart / 2 + random.gumbel(size=apart.shape), 1)
    detour = city.distance[home] + city.distance[work] - apart[np.arange(len(home)), work, None]
    people = share * city.demand[home] * len(points) / len(home)
    return Group(customers, detour if along else city.distance[work], people, home)


@dataclass(frozen=True)
class World:
    city: Map
    groups: list[Group]
    area: np.ndarray | None = None
    """What `--zone-segment` is given."""
    changing: bool = False
    """Whether a third of the lockers open during the log, and a sixth close."""
    fills: int = 0
    """How many times over the log the lockers are emptied. At 0 they never fill."""
    keywords: dict[str, Any] = field(default_factory=dict)

    def log(self, orders: int, seed: int) -> tuple[Territory, pd.DataFrame]:
        """Return the lockers and the orders, which place `orders` in all."""
        random, city = np.random.default_rng(seed), self.city
        demand = random.multinomial(orders, city.demand / city.demand.sum())
        lockers, columns = city.sites[::10].drop(columns="cost"), {}
        territory = read_territory(city.zones, lockers)
        if self.changing:
            kind, day = np.arange(len(lockers)) % 6, random.integers(10, _DAYS - 10, len(lockers))
            opened, closed = day * (kind < 2), np.where(kind == 2, day, _DAYS)
            lockers = lockers.assign(opened=_dates(opened), closed=_dates(closed))
            daily, tables = random.multinomial(demand, np.full(_DAYS, 1 / _DAYS)), []
            for today in range(_DAYS):
                chances = self._chances((opened <= today) & (today <= closed))
                table = counted(territory, random.multinomial(daily[:, today], chances))
                tables.append(table.assign(date=_dates(np.full(len(table), today))))
            table = pd.concat(tables, ignore_index=True)
        elif self.fills:
            busy = (demand @ self._chances(np.ones(len(lockers), dtype=bool)))[:-1]
            room = np.full(len(lockers), int(np.quantile(busy, 0.6) / self.fills))
            parts = random.multinomial(demand, np.full(self.fills, 1 / self.fills)).T
            fill = partial(until_full, self._chances, capacity=room, random=random)
            table = counted(territory, sum(fill(demand=part) for part in parts))
            lockers, columns = lockers.assign(room=room * self.fills), {"site_capacity": "room"}
        else:
            chances = self._chances(np.ones(len(lockers), dtype=bool))
            table = counted(territory, random.multinomial(demand, chances))
        return self.territory(lockers, **columns), table

    def territory(self, sites: pd.DataFrame, **columns: str) -> Territory:
        if self.area is None:
            return read_territory(self.city.zones, sites, **columns)
        zones = self.city.zones.assign(area=self.area)
        return read_territory(zones, sites, zone_segment="area", **columns)

    def problem(self) -> Problem:
        """Return the choice among all candidates, as the true customers would reward it."""
        rows = []
        for customers, distance, people, _, appeal in self.groups:
            outside = customers.xi * customers.attraction(customers.outside_distance)
            pull = customers.attraction(distance[people > 0], appeal) / outside
            rows.append(sparse.csr_array(pull * (pull > _NEGLIGIBLE)))
        demand = np.concatenate([group.people[group.people > 0] for group in self.groups])
        sites, gamma = self.city.sites, self.groups[0].customers.gamma
        figures = demand, sparse.vstack(rows), 1.0, sites["cost"].to_numpy(), gamma
        return Problem(*figures, margin=MARGIN, site_ids=sites["id"].tolist())

    def _chances(self, on_offer: BoolArray) -> FloatArray:
        demand = self.city.demand
        orders = np.zeros((len(demand), len(on_offer) + 1))
        for customers, distance, people, home, appeal in self.groups:
            away = np.where(on_offer, distance[:, ::10], np.inf)
            weight = None if appeal is None else appeal[::10]
            placed = people[:, None] * customers.probabilities(away, weight)
            if home is None:
                orders += np.outer(demand / demand.sum(), placed.sum(axis=0))
            else:
                np.add.at(orders, home, placed)
        orders[demand == 0, -1] = 1
        return orders / orders.sum(axis=1, keepdims=True)


def _dates(days: np.ndarray) -> np.ndarray:
    return (np.datetime64("2025-01-01") + days).astype(str)


def homes(city: Map, shares: dict[Customers, Any], *others: Group, **more: Any) -> World:
    groups = [at_home(city, customers, share) for customers, share in shares.items()]
    return World(city, [*groups, *others], **more)


_DATED = {"order_date": "date", "site_opened": "opened", "site_closed": "closed"}
_SLOW, _BRISK = Customers(3, 0.5, gamma=4), Customers(8, 0.2, gamma=1)

MIXTURES: dict[str, Callable[[Map], World]] = {
    "one kind": lambda city: homes(city, {_SLOW: 1}),
    "10% at work": lambda city: homes(city, {_SLOW: 0.9}, at_work(city, _SLOW, 0.1)),
    "30% at work": lambda city: homes(city, {USUAL: 0.7}, at_work(city, USUAL, 0.3)),
    "80% walk, 20% drive": lambda city: homes(city, {WALKERS: 0.8, DRIVERS: 0.2}),
    "30% walk, 70% drive": lambda city: homes(
        city, {_BRISK: 0.3, Customers(1.5, 0.4, gamma=1): 0.7}
    ),
    "walk, cycle and drive": lambda city: homes(
        city, {Customers(8, 0.2): 0.4, Customers(2.5, 0.5): 0.35, Customers(0.7, 0.8): 0.25}
    ),
    "two kinds, power decay": lambda city: homes(
        city, {Customers(3, 0.3, decay="power"): 0.6, Customers(1.5, 0.15, decay="power"): 0.4}
    ),
    "40% never use a locker": lambda city: homes(
        city, {Customers(4, 0.5): 0.6, Customers(4, 0, xi=1000): 0.4}
    ),
    "work and driving at once": lambda city: homes(
        city, {WALKERS: 0.55, DRIVERS: 0.35}, at_work(city, WALKERS, 0.1)
    ),
    "centre and suburbs, named": lambda city: replace(
        UNMODELLED["centre and suburbs, not named"](city),
        area=np.where(city.from_centre < 2, "centre", "suburbs"),
    ),
    "opened and closed": lambda city: homes(city, {_SLOW: 1}, changing=True, keywords=_DATED),
    "full once": lambda city: homes(city, {_SLOW: 1}, fills=1),
    "full every week": lambda city: homes(city, {USUAL: 1}, fills=12),
}
UNMODELLED: dict[str, Callable[[Map], World]] = {
    "15% along a commute": lambda city: homes(city, {USUAL: 0.85}, commuting(city, USUAL, 0.15)),
    "50% along a commute": lambda city: homes(city, {USUAL: 0.5}, commuting(city, USUAL, 0.5)),
    "20% at a job near home": lambda city: homes(
        city, {USUAL: 0.8}, commuting(city, USUAL, 0.2, along=False)
    ),
    "alpha from 1 to 9": lambda city: homes(
        city, {Customers(alpha, 0.35): 0.2 for alpha in (1, 1.7, 3, 5.2, 9)}
    ),
    "centre and suburbs, not named": lambda city: homes(
        city, {WALKERS: city.from_centre < 2, DRIVERS: city.from_centre >= 2}
    ),
    "more driving further out": lambda city: homes(
        city, {WALKERS: (walk := np.exp(-city.from_centre / 6)), DRIVERS: 1 - walk}
    ),
    "hosts of unequal appeal": lambda city: World(
        city,
        [
            at_home(city, USUAL, 1)._replace(
                appeal=np.random.default_rng(0).lognormal(0, 0.4, len(city.sites))
            )
        ],
    ),
    "opened and closed, not named": lambda city: homes(city, {_SLOW: 1}, changing=True),
}

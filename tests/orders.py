"""Made-up orders, drawn from the model's definition with nothing from the code under test."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from llptl_oss import Territory, read_territory


class Customers(NamedTuple):
    alpha: float = 3.0
    outside_distance: float = 0.4
    gamma: float = 2.0
    decay: str = "exponential"
    weight_exponent: float = 1.0
    xi: float = 1.0
    stray: float = 0.03

    def attraction(self, distance, weight=None):
        if self.decay == "power":
            pull = np.maximum(distance, 0.01 * self.outside_distance) ** -self.alpha
        else:
            pull = np.exp(-self.alpha * distance)
        return pull if weight is None else pull * weight**self.weight_exponent

    def probabilities(self, distance, weight=None, rivals=0.0):
        """Return zones × lockers, with the outside option last. `rivals` is their attraction."""
        pull = self.attraction(distance, weight)
        outside = self.xi * self.attraction(np.full(len(pull), self.outside_distance)) + rivals
        considered = pull >= pull.max(axis=1, keepdims=True) / (1 + self.gamma)

        def luce(offered):
            options = np.column_stack([offered, outside])
            return options / options.sum(axis=1, keepdims=True)

        return (1 - self.stray) * luce(pull * considered) + self.stray * luce(pull)


def town(zones=150, sites=20, side=4.0, seed=0, **more):
    random = np.random.default_rng(seed)
    return Territory(
        zone_ids=tuple(f"Z{zone}" for zone in range(zones)),
        demand=random.integers(50, 350, zones).astype(float),
        zone_points=random.uniform(0, side, (zones, 2)),
        site_ids=tuple(f"S{site}" for site in range(sites)),
        site_points=random.uniform(0, side, (sites, 2)),
        unit="km",
        **more,
    )


def probabilities(territory, customers):
    """Return the choice probabilities of a territory on a plane."""
    rivals = 0.0
    if territory.rival_ids:
        away = cdist(territory.zone_points, territory.rival_points)
        rivals = customers.attraction(away, territory.rival_weight).sum(axis=1)
    distance = cdist(territory.zone_points, territory.site_points)
    return customers.probabilities(distance, territory.site_weight, rivals)


def counted(territory, counts):
    """Return zones × (lockers, outside) as a table of zone, site and count."""
    zone, site = np.nonzero(counts)
    names = np.array([*map(str, territory.site_ids), "home"])
    zones = np.array(territory.zone_ids)
    return pd.DataFrame({"zone": zones[zone], "site": names[site], "count": counts[zone, site]})


def draw(territory, customers, seed=0):
    """Return a table of counts in which each zone places as many orders as its demand."""
    chances = probabilities(territory, customers)
    counts = np.random.default_rng(seed).multinomial(territory.demand.astype(int), chances)
    return counted(territory, counts)


def one_a_row(orders):
    return orders.loc[orders.index.repeat(orders["count"]), ["zone", "site"]].reset_index(drop=True)


def totals(orders):
    return orders.query("site != 'home'").groupby("site", as_index=False)["count"].sum()


def real_choices(data, case):
    """Return the territory and the flows of a row of `benchmarks/reference/fits.csv`."""
    files = {kind: data / "choices" / f"{case['data']}_{kind}.csv" for kind in ("zones", "sites")}
    flows = data / "choices" / f"{case['data']}_flows.csv"
    if case["data"] != "karlsruhe":
        return read_territory(**files), flows
    table = pd.read_csv(flows)
    zones = table.groupby("zone", as_index=False).agg(demand=("trips", "sum"))
    sites = table.groupby("site", as_index=False)[case["size"]].first()
    columns = {"site_weight": case["size"], "distance_column": case["distance"]}
    return read_territory(zones, sites, distances=flows, **columns), flows


def mixed(territory, shares):
    """Return the probabilities of a mixture, given as {customers: share}."""
    return sum(share * probabilities(territory, customers) for customers, share in shares.items())


def until_full(chances_given, demand, capacity, random, steps=400):
    """Return zones × (lockers, outside) for orders that come in a random order, in many steps.

    `chances_given(on_offer)` gives the probabilities. A locker leaves the offer once it is full.
    """
    arrivals = random.multinomial(demand.astype(int), np.full(steps, 1 / steps))
    counts, on_offer = np.zeros((len(demand), len(capacity) + 1), dtype=int), None
    for step in range(steps):
        room = counts.sum(axis=0)[:-1] < capacity
        if on_offer is None or (room != on_offer).any():
            on_offer, chances = room, chances_given(room)
        zones = np.flatnonzero(arrivals[:, step])
        counts[zones] += random.multinomial(arrivals[zones, step], chances[zones])
    return counts

"""Write the made-up town in `examples/town`. Its places and figures are all invented."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

CENTRE = (52.2, -1.0)  # latitude, longitude
KM = 2.0  # in one unit of the plan below

# name: east, north, spread east, spread north, zones, sites, rent level
DISTRICTS = {
    "Old Town": (0.0, 0.7, 0.85, 0.55, 30, 8, 1.5),
    "Southbank": (0.5, -1.3, 1.05, 0.5, 24, 6, 1.15),
    "Westfield": (-2.9, 0.3, 0.9, 0.6, 22, 6, 1.0),
    "Northgate": (-0.7, 2.6, 0.7, 0.55, 18, 5, 1.0),
    "Millbrook": (2.9, 1.5, 0.9, 0.5, 20, 5, 1.0),
    "Eastwick": (4.6, -1.3, 0.6, 0.5, 13, 4, 0.85),
    "Ashby": (-3.6, -2.3, 0.55, 0.35, 10, 3, 0.8),
    "Highcross": (5.4, 3.2, 0.4, 0.3, 7, 2, 0.8),
    "Fernley": (-5.4, 2.4, 0.35, 0.3, 6, 1, 0.75),
}
ALPHA, OUTSIDE_DISTANCE, GAMMA, STRAY_SHARE = 1.4, 0.8, 2.0, 0.03  # of the customers
WALKERS, DRIVERS = (0.65, 2.5, 0.6), (0.35, 0.5, 1.2)  # share, alpha, outside distance
HOSTS = ["Market", "Station", "Library", "Pharmacy", "Car Park", "Garage", "Bakery", "Pool"]


def river(east):
    return -0.3 + 0.35 * np.sin(east * 0.8) + np.minimum(east + 1.5, 0) * 0.3


def spread(random, district, count, apart, placed):
    """Draw points around a district's centre, off the river and apart from those placed."""
    east, north, wide, tall = DISTRICTS[district][:4]
    points = []
    while len(points) < count:
        step = random.normal(size=2)
        point = np.array([east, north]) + step * (wide, tall)
        dry = abs(point[1] - river(point[0])) > 0.2
        if dry and step @ step < 4.5 and (not placed or cdist([point], placed).min() > apart):
            points.append(point)
            placed.append(point)
    return points


def degrees(point):
    latitude = CENTRE[0] + point[1] * KM / 111.2
    longitude = CENTRE[1] + point[0] * KM / (111.2 * np.cos(np.radians(CENTRE[0])))
    return {"latitude": round(latitude, 5), "longitude": round(longitude, 5)}


def attraction(zones, places, alpha=ALPHA, outside_distance=OUTSIDE_DISTANCE):
    km = [111.2, 111.2 * np.cos(np.radians(CENTRE[0]))]
    points = (pd.DataFrame(rows)[["latitude", "longitude"]] * km for rows in (zones, places))
    return np.exp(-alpha * (cdist(*points) - outside_distance))


def orders(random, zones, lockers, rivals):
    """Draw two weeks of orders. Those that a rival wins are written as home deliveries."""
    pulls = attraction(zones, lockers), attraction(zones, rivals)
    names, rows = [locker["id"] for locker in lockers] + ["home"], []
    for zone, pull, rival in zip(zones, *pulls, strict=True):
        for _ in range(random.poisson(zone["demand"] / 26)):
            considered = (pull * (1 + GAMMA) >= pull.max()) | (random.rand() < STRAY_SHARE)
            options = np.append(pull * considered, 1 + rival.sum())
            rows.append(
                {"zone": zone["id"], "site": random.choice(names, p=options / options.sum())}
            )
    return [rows[place] for place in random.permutation(len(rows))]


def mixed_orders(random, zones, lockers, rivals):
    """Draw three months of orders from walkers and drivers, counted by zone and locker."""
    chances = 0
    for share, *numbers in (WALKERS, DRIVERS):
        pull = attraction(zones, lockers, *numbers)
        outside = 1 + attraction(zones, rivals, *numbers).sum(axis=1)
        near = pull * (1 + GAMMA) >= pull.max(axis=1, keepdims=True)
        for part, considered in ((1 - STRAY_SHARE, near), (STRAY_SHARE, True)):
            options = np.column_stack([pull * considered, outside])
            chances += share * part * options / options.sum(axis=1, keepdims=True)
    names, rows = [locker["id"] for locker in lockers] + ["home"], []
    for zone, chance in zip(zones, chances, strict=True):
        counts = zip(names, random.multinomial(zone["demand"] // 4, chance), strict=True)
        rows += [{"zone": zone["id"], "site": name, "count": n} for name, n in counts if n]
    return rows


def network(sites, lockers):
    """Return the sites as they stand after the trial, with more on offer across the street."""
    tried = {locker["id"] for locker in lockers}
    rows = [
        site | {"district": district, "status": "current" if site["id"] in tried else "candidate"}
        for district in DISTRICTS
        for site in sites
        if site["name"].startswith(district)
    ]
    rows[0]["status"] = "existing"
    for site in [rows[place] for place in (4, 5, 12)]:
        own = {"id": f"S{len(rows) + 1}", "name": f"{site['name']} Kiosk", "status": "candidate"}
        own |= {"cost": site["cost"] - 1500, "latitude": round(site["latitude"] + 0.0003, 5)}
        rows.append(site | own)
    return rows


def main():
    random = np.random.RandomState(1)
    zones, sites, rivals, homes, hosts = [], [], [], [], []
    for district, (east, north, _, _, zone_count, site_count, rent) in DISTRICTS.items():
        for point in spread(random, district, zone_count, 0.27, homes):
            density = rent * np.exp(-0.45 * np.hypot(*(point - (east, north))))
            demand = round(3600 * density * random.lognormal(0, 0.3))
            row = {"id": f"Z{len(zones) + 1:03}", "district": district, "demand": demand}
            zones.append(row | degrees(point))
        for host, point in zip(
            HOSTS, spread(random, district, site_count, 0.5, hosts), strict=False
        ):
            cost = int(round(6000 * rent * random.lognormal(0, 0.12), -2))
            row = {"id": f"S{len(sites) + 1:02}", "name": f"{district} {host}", "cost": cost}
            sites.append(row | degrees(point))
    for district in ("Old Town", "Old Town", "Southbank", "Millbrook"):
        (point,) = spread(random, district, 1, 0.3, hosts)
        rivals.append({"id": f"R{len(rivals) + 1}"} | degrees(point))
    lockers = [{key: site[key] for key in site if key != "cost"} for site in sites[::3]]
    tables = {"zones": zones, "sites": sites, "rivals": rivals, "lockers": lockers}
    tables["orders"] = orders(random, zones, lockers, rivals)
    tables["mixed_orders"] = mixed_orders(random, zones, lockers, rivals)
    tables["network"] = network(sites, lockers)
    tables["limits"] = [{"column": "district", "value": "*", "min": 1, "max": 4}]
    for name, rows in tables.items():
        path = Path(__file__).parent / "town" / f"{name}.csv"
        pd.DataFrame(rows).to_csv(path, index=False, lineterminator="\n")


if __name__ == "__main__":
    main()

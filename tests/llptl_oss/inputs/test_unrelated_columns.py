"""A column that has nothing to do with the plan changes nothing, or an error names it."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest

from llptl_oss import InputError, read_territory
from llptl_oss.inputs.orders.order_file import read_orders
from llptl_oss.inputs.orders.order_rows import Layout
from tests.planner import sites, zones
from tests.trips import numbered, pairs, roads, unplaced

WORDS = {
    "Depot": ["Stornoway", "Perth", "Total", "Closed Road"],
    "Choice": ["Standard", "Express"],
    "Brand": ["Total", "Shell", "Aldi"],
    "Region": ["North", "New", "South"],
    "Comment": ["", "call first", "roof leaks"],
    "Owner": ["council", "private"],
    "Category": ["A", "B", "C"],
    "Surveyed": ["2024-03-05", "2025-01-28"],
    "Currency": ["EUR"],
    "geometry_type": ["Point"],
}
FLAGS = ["Selected", "Gift", "Indoor", "has_power", "Lit", "24h", "verified"]
COUNTS = ["Floor", "Rank", "Staff", "Parking spaces", "Year built", "Lease years", "Transfers", "k"]
SERIALS = ["OBJECTID", "Unnamed: 0", "Row", "Phone", "Contract no", "demand_rank"]
AMOUNTS = [
    *("Cost per parcel", "Margin (%)", "Size (m2)", "Weight (t)", "Population density", "Total"),
    *("Area", "Shape_Length", "Elevation", "Rating", "Income", "Price", "x_max", "Volume (m3)"),
    *("Speed", "Fare", "Height", "Temperature", "Discount", "Max weight", "Installation cost"),
]
LABELS = ("notes", "files", "site_table", "site_columns", "site_names", "site_cells", "zone_table")
HEADERS = [*WORDS, *FLAGS, *COUNTS, *SERIALS, *AMOUNTS]


def cells(header, count, random):
    if header in WORDS:
        return random.choice(WORDS[header], count)
    if header in FLAGS:
        return random.choice([["yes", "no"], [0, 1], [True, False]][random.integers(3)], count)
    if header in SERIALS:
        return random.permutation(count) + random.choice([1, 1000])
    return (
        random.integers(1, 6, count) if header in COUNTS else random.uniform(1, 90, count).round(2)
    )


def tables_for(role, random):
    """Return made-up tables, among them one of this role."""
    start, end = (numbered(f) if random.random() < 0.5 else f for f in (zones(), sites()))
    end = end.assign(area=list("NNSSS"))
    first, second = end["id"][:2]
    log = {"zone": random.choice(start["id"], 200), "site": random.choice([*end["id"], ""], 200)}
    own = {
        "rivals": end.assign(id=list("abcde"), latitude=end.latitude + 0.01).drop(columns="cost"),
        "distances": pairs(roads(start, end), "zone", "site"),
        "zone_data": start[["id"]].assign(margin=2.5),
        "sizes": pd.DataFrame({"size": ["S", "L"], "capacity": [900, 2000], "cost": [10, 30]}),
        "segments": pd.DataFrame({"segment": ["a", "b"], "share": 0.5, "alpha": [1, 2]}),
        "limits": pd.DataFrame({"column": "area", "value": ["N", "S"], "min": 0, "max": [1, 2]}),
        "dominance": pd.DataFrame({"winner": [first], "loser": [second], "zone": ""}),
        "orders": pd.DataFrame(log),
    }
    if role == "distances" and random.random() < 0.5:
        start, end = unplaced(start), unplaced(end)
    return {"zones": start, "sites": end} | ({role: own[role]} if role in own else {})


def numbers_in(tables, folder, separator):
    """Return all that a plan or a fit takes from the tables, once they are saved as text."""
    files = {role: folder / f"{role}.csv" for role in tables}
    for role, table in tables.items():
        table.to_csv(files[role], index=False, sep=separator[0], decimal=separator[1])
    orders = files.pop("orders", None)
    with warnings.catch_warnings(action="ignore"):
        territory = read_territory(**files)
        counted = orders and read_orders(orders, territory, Layout()).by_period.toarray()
    facts = {name: value for name, value in vars(territory).items() if name not in LABELS}
    with np.printoptions(threshold=10**6, precision=17):
        text = repr([facts, counted])
    return re.sub(r"'[^']*may be the purchase price[^']*'", "None", text)  # raised with years


@pytest.mark.parametrize(
    "role",
    [
        "zones",
        "sites",
        "rivals",
        "distances",
        "zone_data",
        "sizes",
        "segments",
        "limits",
        "dominance",
        "orders",
    ],
)
def test_unrelated_columns_change_nothing_or_are_named(role, tmp_path):
    unchanged = 0
    for seed, header in enumerate(HEADERS):
        random = np.random.default_rng(seed)
        tables, separator = tables_for(role, random), [",.", ";,", "\t."][seed % 3]
        clean, table = numbers_in(tables, tmp_path, separator), tables[role].copy()
        added = {header, str(random.choice(HEADERS))}
        for each in sorted(added):
            table.insert(random.integers(table.shape[1] + 1), each, cells(each, len(table), random))
        try:
            found = numbers_in(tables | {role: table}, tmp_path, separator)
        except InputError as error:
            found = (
                clean
                if any(f'"{each}"' in str(error).split("It has")[0] for each in added)
                else error
            )
        else:
            unchanged += 1
        assert found == clean, added
    assert unchanged >= 0.7 * len(HEADERS)


def test_a_column_that_is_used_is_noticed(tmp_path):
    tables = tables_for("sites", np.random.default_rng(0))
    weighted = tables | {"sites": tables["sites"].assign(weight=2)}
    assert numbers_in(weighted, tmp_path, ",.") != numbers_in(tables, tmp_path, ",.")

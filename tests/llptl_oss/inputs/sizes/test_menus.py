"""Made-up menus of sizes in a supplier's words, each against its clean twin."""

import zipfile

import numpy as np
import pandas as pd
import pytest

from llptl_oss import InputError, read_territory
from tests.planner import sites, zones

pytestmark = pytest.mark.filterwarnings("error")

DAYS = {"dwell_days": 2, "period_days": 30}
ROOM, COST = np.array([40, 70]), np.array([120, 360])


def read(room="capacity", cost="cost", more=None, **options):
    menu = pd.DataFrame({"size": ["S", "L"], room: ROOM, **(more or {}), cost: COST})
    sizes = read_territory(zones(), sites(), sizes=menu, **options).sizes
    return np.array([sizes.capacity[0], sizes.cost[0]])


@pytest.mark.parametrize(
    "room",
    [
        "boxes",
        "No. of doors",
        "Capacity (slots)",
        "capacity in doors",
        "Anzahl Fächer",
        "Nombre de casiers",
        "Liczba skrytek",
        "aantal vakken",
    ],
)
def test_compartments_go_by_many_words(room):
    np.testing.assert_equal(read(room, **DAYS), read("compartments", **DAYS))


def test_without_a_dwell_doors_and_boxes_are_refused():
    with pytest.raises(InputError, match="counts compartments"):
        read("capacity (doors)")
    with pytest.raises(InputError, match=r"--dwell-days.*call it capacity"):
        read("capacity (boxes)")


@pytest.mark.parametrize(
    ("room", "cost"),
    [
        ("daily capacity", "monthly rent"),
        ("parcels/day", "cost_per_month"),
        ("Tageskapazität", "Monatsmiete"),
        ("capacité par jour", "loyer mensuel"),
        ("boxes a day", "Fee (EUR/month)"),
    ],
)
def test_mixed_periods_are_refused_until_the_period_of_demand_is_given(room, cost):
    with pytest.raises(InputError, match=r"for a day, but .* for a month\. Add --period-days"):
        read(room, cost)
    np.testing.assert_equal(read(room, cost, period_days=30), [30 * ROOM, COST])
    np.testing.assert_allclose(read(room, cost, period_days=365), [365 * ROOM, 12 * COST])


def test_a_yearly_cost_beside_compartments_is_brought_to_the_period():
    np.testing.assert_allclose(read("doors", "cost p.a.", **DAYS)[1], [10, 30])
    working_year = read("doors", "annual cost", dwell_days=2, period_days=250)
    np.testing.assert_equal(working_year[1], COST)


def test_one_period_throughout_changes_nothing():
    np.testing.assert_equal(read("capacity (per 30 days)", "monthly cost"), [ROOM, COST])


@pytest.mark.parametrize(
    ("once", "recurring"),
    [
        ("installation cost", "rent"),
        ("CAPEX", "OPEX"),
        ("price", "lease per month"),
        ("Anschaffungskosten", "Betriebskosten"),
        ("cost (one-off)", "service fee"),
    ],
)
def test_the_recurring_cost_is_used_and_a_purchase_is_not(once, recurring):
    np.testing.assert_equal(read(cost=recurring, more={once: [6500, 9800]}), [ROOM, COST])


def test_the_length_of_a_lease_is_no_cost():
    np.testing.assert_equal(read(cost="monthly fee", more={"lease years": 5})[1], COST)


@pytest.mark.parametrize("cost", ["purchase cost", "price", "cost per door"])
def test_a_cost_that_may_be_paid_once_or_is_not_for_a_whole_locker_is_questioned(cost):
    with pytest.raises(InputError, match=f'"{cost}" may be the cost'):
        read(cost=cost)


def test_sizes_are_found_among_other_files_and_sheets(tmp_path):
    menu = pd.DataFrame({"size": ["S", "L"], "capacity": ROOM, "cost": COST})
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("zones.csv", zones().to_csv(index=False))
        archive.writestr("locker_sizes.csv", menu.to_csv(index=False))
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        zones().to_excel(book, sheet_name="Zones", index=False)
        menu.to_excel(book, sheet_name="Size menu", index=False)
    for name in ("a.zip", "a.xlsx"):
        sizes = read_territory(zones(), sites(), sizes=tmp_path / name).sizes
        np.testing.assert_equal([sizes.capacity[0], sizes.cost[0]], [ROOM, COST])

"""The sizes that each site offers, from its own capacity and from a table of sizes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from llptl_heuristics.runtime.arrays import FloatArray
from llptl_oss import checks
from llptl_oss.errors import InputError
from llptl_oss.inputs.columns import periods
from llptl_oss.inputs.places.records import Records
from llptl_oss.inputs.sizes.size_table import Amounts, SizeTable
from llptl_oss.inputs.table import quoted
from llptl_oss.model.sizes import Sizes
from llptl_oss.territory.territory import ONLY_SIZE, OWN_SIZE, Territory
from llptl_oss.territory.turnover.options import MOST_COMPARTMENTS, TurnoverOptions

_TIMED = ("demand", "site_cost", "site_capacity")
_TOO_MANY = f"{{}} is too many compartments: over {MOST_COMPARTMENTS:,}. Call parcels capacity."


def with_sizes(
    territory: Territory, places: Sequence[Records], table: SizeTable | None, days: TurnoverOptions
) -> Territory:
    """Return the territory with these sizes, and with all amounts for one period.

    Beside a table, a site's own room above 0 is a size that it has already. It can keep that at
    no added cost, or take a larger one.
    """
    own, period_days = None, days.period_days
    stated = [table.room[:2], table.cost[:2]] if table else []
    if places:
        zones, sites = places
        stated[:0] = [(r.table, c) for r in places for f, c in r.columns.items() if f in _TIMED]
        if column := sites.columns.get("site_capacity"):
            own = Amounts(sites.table, column, sites.amounts["site_capacity"])
    if period_days is None:
        periods.require_one(stated)
    elif checks.number("--period-days", period_days, positive=True) and places:
        territory = _with_period(territory, zones, sites, period_days)
    territory = replace(territory, period_days=period_days)
    rooms = [room for room in (table and table.room, own) if room]
    counted = [room for room in rooms if room.counts_compartments(bool(days.flags))]
    notes = [table.note] if table else []
    if counted:
        turnover = days.turnover(counted[0].table.place(None, counted[0].column))
        territory = replace(territory, turnover=turnover)
    elif days.flags:
        cure = "Give those in a column called compartments, in --sizes or named by --site-capacity."
        raise InputError(f"{days.flags[0]} converts compartments. {cure}")
    if not rooms:
        return territory

    def for_the_period(amounts: Amounts) -> FloatArray:
        source, column, values = amounts
        if any(amounts is each for each in counted):
            source.refuse(values % 1 != 0, column, "{} is not a whole number of compartments.")
            source.refuse(values > MOST_COMPARTMENTS, column, _TOO_MANY)
            notes.extend([turnover.note(values.max())] if amounts is counted[0] else [])
            return turnover.capacity(values)
        factor, said = periods.factor(source, column, period_days)
        notes.extend(said)
        return values * factor

    parcels = [*map(for_the_period, rooms)]
    kept = parcels[-1][:, None]
    if table is None:
        return replace(territory, sizes=Sizes((ONLY_SIZE,), kept, 0 * kept)).noting(notes)
    costs = for_the_period(table.cost)
    capacity, cost = (np.append(values, np.nan)[table.rows] for values in (parcels[0], costs))
    sizes = Sizes(table.names, capacity, cost)
    sizes = _beside_own(sizes, kept, table) if own else sizes
    if bare := np.count_nonzero(~sizes.offered.any(axis=1)):
        notes.insert(1, f"No size is on offer at {bare:,} of the sites, so those stay shut.")
    if isinstance(purchase := table.purchase, np.ndarray):
        purchase = np.pad(np.append(purchase, 0.0)[table.rows], ((0, 0), (int(bool(own)), 0)))
    return replace(territory, sizes=sizes, purchase=purchase).noting(notes, table.room.table.path)


def _with_period(territory: Territory, zones: Records, sites: Records, days: float) -> Territory:
    demand, cost = zones.columns.get("demand"), sites.columns.get("site_cost")
    if demand and "demand" not in zones.names and periods.factor(zones.table, demand, days)[1]:
        cure = "Give its own days. Or name it with --demand, and scale it with --demand-factor."
        raise InputError(f"{zones.table.place(None, demand)} is not for {days:g} days. {cure}")
    if cost is None:
        return territory
    factor, notes = periods.factor(sites.table, cost, days)
    return replace(territory, site_cost=sites.amounts["site_cost"] * factor).noting(notes)


def _beside_own(sizes: Sizes, kept: FloatArray, table: SizeTable) -> Sizes:
    if OWN_SIZE in sizes.ids:
        name = table.room.table.name
        raise InputError(f"{name}: {quoted(OWN_SIZE)} is the name of a site's own size. Rename it.")
    larger = np.where((kept == 0) | (sizes.capacity > kept), sizes.capacity, np.nan)
    capacity = np.hstack([np.where(kept > 0, kept, np.nan), larger])
    cost = np.where(np.isnan(capacity), np.nan, np.hstack([np.zeros_like(kept), sizes.cost]))
    return Sizes((OWN_SIZE, *sizes.ids), capacity, cost)

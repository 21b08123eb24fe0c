"""The sizes that each site offers, from its own capacity and from a table of sizes."""

from dataclasses import replace

import numpy as np

from llptl_heuristics.runtime.arrays import FloatArray
from llptl_oss import checks
from llptl_oss.errors import InputError
from llptl_oss.inputs.formats.table import quoted, warn
from llptl_oss.inputs.sizes import periods
from llptl_oss.inputs.sizes.erlang import MOST_COMPARTMENTS, Turnover
from llptl_oss.inputs.sizes.size_columns import may_say_parcels
from llptl_oss.inputs.sizes.size_table import Room, SizeTable
from llptl_oss.model.sizes import Sizes
from llptl_oss.territory.territory import ONLY_SIZE, OWN_SIZE, Territory


def with_sizes(
    territory: Territory,
    own: Room | None,
    table: SizeTable | None,
    dwell_days: float | None,
    period_days: float | None,
    time_full: float | None,
) -> Territory:
    """Return the territory with these sizes.

    Beside a table, a site's `own` room above 0 is a size that it has already. It can keep that at
    no added cost, or take a larger one.
    """
    rooms = [room for room in (table and table.room, own) if room]
    counted = [room for room in rooms if _in_compartments(room, dwell_days)]
    notes, turnover = [table.note] if table else [], None
    if counted:
        place = counted[0].table.place(None, counted[0].column)
        turnover = Turnover.checked(place, dwell_days, period_days, time_full)
    elif (dwell_days, time_full) != (None, None) or not (period_days is None or _timed(table)):
        raise InputError(
            "--dwell-days, --period-days and --time-full convert compartments. Give those in a "
            "column called compartments, in --sizes FILE or named by --site-capacity."
        )
    if not rooms:
        return territory
    parcels = [_in_parcels(room, turnover) for room in rooms]
    if turnover:
        notes.append(turnover.note(float(counted[0].values.max())))
    kept, files = parcels[-1][:, None], territory.files
    if table is None:
        sizes = Sizes((ONLY_SIZE,), kept, np.zeros_like(kept))
    else:
        if period_days is not None:
            period_days = checks.number("--period-days", period_days, positive=True)
        room = None if counted and counted[0] is table.room else table.room.column
        if own:
            periods.question_own(own.table, own.column, period_days)
        scales = periods.factors(table.room.table, room, table.cost_column, period_days)
        capacity, cost = (
            np.append(values * scale, np.nan)[table.rows]
            for values, scale in zip((parcels[0], table.cost), scales, strict=True)
        )
        sizes = Sizes(table.names, capacity, cost)
        sizes = _beside_own(sizes, kept, table) if own else sizes
        files += tuple(path.absolute() for path in [table.room.table.path] if path)
        if bare := np.count_nonzero(~sizes.offered.any(axis=1)):
            notes.insert(1, f"No size is on offer at {bare:,} of the sites, so those stay shut.")
    return replace(territory, sizes=sizes, notes=(*territory.notes, *notes), files=files)


def _in_compartments(room: Room, dwell_days: float | None) -> bool:
    if room.counts_compartments and dwell_days is None and may_say_parcels(room.column):
        warn(
            f"{room.table.place(None, room.column)} is read as parcels, over the period that "
            "demand is counted in. If it counts compartments, add --dwell-days and --period-days; "
            "if not, call it capacity."
        )
        return False
    return room.counts_compartments


def _timed(table: SizeTable | None) -> bool:
    columns = (table.room.column, table.cost_column) if table else ()
    return any(periods.split(column.header)[1] for column in columns)


def _in_parcels(room: Room, turnover: Turnover | None) -> FloatArray:
    table, column, values = room
    if turnover is None or not room.counts_compartments:
        return values
    table.refuse(values % 1 != 0, column, "{} is not a whole number of compartments.")
    table.refuse(
        values > MOST_COMPARTMENTS,
        column,
        f"{{}} compartments are too many; the most is {MOST_COMPARTMENTS:,}. For parcels a period, "
        "call the column capacity.",
    )
    return turnover.capacity(values)


def _beside_own(sizes: Sizes, kept: FloatArray, table: SizeTable) -> Sizes:
    if OWN_SIZE in sizes.ids:
        raise InputError(
            f"{table.room.table.name} has a size {quoted(OWN_SIZE)}, which is the name for what "
            "--site-capacity gives. Rename it."
        )
    larger = np.where((kept == 0) | (sizes.capacity > kept), sizes.capacity, np.nan)
    capacity = np.hstack([np.where(kept > 0, kept, np.nan), larger])
    cost = np.where(np.isnan(capacity), np.nan, np.hstack([np.zeros_like(kept), sizes.cost]))
    return Sizes((OWN_SIZE, *sizes.ids), capacity, cost)

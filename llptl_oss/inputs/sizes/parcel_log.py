"""A log of parcels: when each was delivered and collected, and perhaps at which locker."""

from collections.abc import Mapping

import numpy as np

from llptl_oss.errors import InputError, warn
from llptl_oss.inputs.columns import headers, times
from llptl_oss.inputs.table import Table, counted, listed, quoted
from llptl_oss.territory.territory import Territory
from llptl_oss.territory.turnover.learning import learn
from llptl_oss.territory.turnover.rhythm import Rhythm

_WHEN = "(at|on|date|time|datetime|timestamp)?"
_HEADERS = {
    "delivered": (f"delivered{_WHEN}", f"(delivery|deposit|deposited|dropoff|arrival){_WHEN}"),
    "collected": (f"collected{_WHEN}", f"(collection|pickup|pickedup|withdraw(n|al)?){_WHEN}"),
    "locker": (f"locker{headers.KEY}?", f"({headers.SITE}){headers.KEY}?", "(locker|site)name"),
}
_FEWEST_PARCELS, _LONGEST_STAY = 50, 365


def with_parcel_log(
    territory: Territory, table: Table | None, names: Mapping[str, str]
) -> tuple[Territory, Rhythm | None]:
    """Return the territory with a note on what was read, and the rhythm in the log."""
    if table is None:
        return territory, None
    found = {}
    for role, lists in _HEADERS.items():
        name, flag = names.get(f"parcel_{role}"), f"--parcel-{role}"
        if column := headers.find(table, headers.Field(lists), name, flag):
            found[role] = column
        elif role != "locker":
            cure = f"Name it with {flag}. It has {listed(table.columns)}."
            raise InputError(f"{table.name} has no column for when parcels were {role}. {cure}")
    start, end = (times.read_moments(table, found[role]) for role in ("delivered", "collected"))
    if not (end % 1 > 0).any():  # a bare date of collection may be any time of that day
        end += 1 - 1e-6
    kept = (end >= start) & (end - start <= _LONGEST_STAY)
    faults = {
        "collected before delivery": end < start,
        "never delivered or collected": ~kept & ~(end < start),
    }
    counts = (f"{rows.sum():,} {fault}" for fault, rows in faults.items() if rows.any())
    odd = f"of {counted(len(kept), 'parcel')}, it has {' and '.join(counts)}."
    if kept.mean() < 0.5:
        raise InputError(f"{table.name}: {odd} Check --parcel-delivered and --parcel-collected.")
    if not kept.all():
        warn(f"{table.place(int(kept.argmin()))}: {odd} They are left out.")
    codes = found["locker"].text.dictionary_encode().indices if "locker" in found else 0 * kept
    start, stay, locker = start[kept], (end - start)[kept], np.asarray(codes)[kept]
    rhythm = learn(start, stay, locker)
    if len(rhythm.dates) < 7 or len(start) < _FEWEST_PARCELS:
        has = f"{counted(len(start), 'parcel')} in {counted(len(rhythm.dates), 'day')}"
        cure = f"Give at least {_FEWEST_PARCELS} over 7 days, or use --dwell-days."
        raise InputError(f"{table.name} is too short to show a week: it has {has}. {cure}")
    used = ", ".join(f"{role} {quoted(column.header)}" for role, column in found.items())
    span = f"{counted(len(np.unique(locker)), 'locker')}, {rhythm.dates[0]} to {rhythm.dates[-1]}"
    note = f"{table.name}: {len(start):,} of {len(kept):,} parcels, at {span}; {used}."
    return territory.noting([note], table.path), rhythm

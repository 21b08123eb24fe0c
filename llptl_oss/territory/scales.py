"""Checks that the assumptions and the territory are in the same units."""

import math

import numpy as np

from llptl_oss.errors import InputError, warn
from llptl_oss.territory import units
from llptl_oss.territory.customers import Customers
from llptl_oss.territory.proximity import on_sphere
from llptl_oss.territory.territory import Lengths, Oversized, Territory, TravelTimes

_FLAGS = {"outside_distance": "--outside-distance", "max_distance": "--max-distance"}
_LARGE = 100
"""Nobody goes this many km or minutes for a parcel, but many go this many metres or seconds."""


def check_scales(territory: Territory, customers: Customers) -> None:
    """Refuse or question distances that cannot have been meant in the territory's unit."""
    unit = distance_unit(territory)
    # With no other outside option than the rivals, the outside distance cancels out.
    matters = customers.xi > 0 and customers.alpha > 0
    if isinstance(territory.site_distances, Oversized):
        _check_oversized(customers, matters or customers.decay != "power")
    per_metre = customers.decay == "exponential" and 0 < customers.alpha <= 0.01
    flat = ""
    if per_metre and unit and customers.alpha * _longest(territory) < 0.1:
        small, factor = ("metre", 1000) if unit == "km" else ("second", 60)
        flat = (
            f"At --alpha {customers.alpha:g} per {unit}, distance hardly matters here. If it is "
            f"per {small}, write --alpha {customers.alpha * factor:g}; for no decay, --alpha 0."
        )
    _check_flags(territory, customers, matters, flat)
    if flat:
        raise InputError(flat)


def check_distances(territory: Territory, customers: Customers) -> None:
    """As `check_scales`, where alpha is still to be fitted and so any unit will do."""
    _check_flags(territory, customers, True, "")


def _check_flags(territory: Territory, customers: Customers, matters: bool, flat: str) -> None:
    for name, flag in _FLAGS.items():
        if (value := getattr(customers, name)) is not None:
            check_distance(territory, flag, value, matters and name == "outside_distance", flat)


def check_distance(
    territory: Territory, flag: str, value: float, decisive: bool = False, more: str = ""
) -> None:
    """Check one flag's distance. One that is `decisive` is refused sooner."""
    if isinstance(value, units.Length | units.Duration):
        _check_kind(flag, value, distance_unit(territory))
    elif _LARGE / 5 <= value < math.inf:
        _check_size(flag, value, territory, decisive, more)


def distance_unit(territory: Territory) -> str | None:
    """Return "km" or "min", or None where the input states no unit."""
    table = territory.site_distances
    if table is None:
        return "km" if territory.geographic or territory.unit else None
    return "km" if isinstance(table, Lengths) else "min" if isinstance(table, TravelTimes) else None


def travel_of(territory: Territory) -> str | None:
    """Return how the streets are travelled, or None where distances are not along streets."""
    return territory.streets.travel if territory.streets else None


def _longest(territory: Territory) -> float:
    """Return a distance that no trip from a zone to a site exceeds, detours on streets aside."""
    if territory.site_distances is not None:
        return float(territory.site_distances.distance.max(initial=0))
    if territory.zone_points is None or territory.site_points is None:
        return math.inf
    points = np.concatenate([territory.zone_points, territory.site_points])
    points = on_sphere(points) if territory.geographic else points * units.scale(territory.unit)
    return float(np.linalg.norm(np.ptp(points, axis=0)))


def _check_oversized(customers: Customers, scale_matters: bool) -> None:
    """A table in seconds is sound beside flags in seconds, and nonsense beside any others."""
    given = [customers.outside_distance, customers.max_distance]
    has_unit = any(isinstance(value, units.Length | units.Duration) for value in given)
    steep = customers.decay == "power" or customers.alpha > 0.02
    if has_unit or (scale_matters and steep and customers.outside_distance < 60):
        raise InputError(
            "The distance table states no unit, and its numbers are too large for the km or "
            "minutes that the assumptions are in. If they are seconds, add --distance-unit s; if "
            "metres, --distance-unit m. To confirm km or minutes, give --distance-unit km or min."
        )


def _check_kind(flag: str, value: float, unit: str | None) -> None:
    given = "min" if isinstance(value, units.Duration) else "km"
    if unit is None:
        warn(
            f"{flag} is {value:g} {given}, but the distances state no unit, so they are taken to "
            f"be in {given}. --distance-unit names theirs."
        )
    elif given == "km" and unit == "min":
        raise InputError(f"{flag} is a length, but the table holds times. Write it as in 10min.")
    elif given != unit:
        raise InputError(
            f"{flag} is a time, but distances are lengths. Write it as in 500m, or give travel "
            "times with --distances FILE."
        )


def _check_size(flag: str, value: float, territory: Territory, decisive: bool, more: str) -> None:
    longest, unit = _longest(territory), distance_unit(territory)
    if not ((value >= _LARGE and value > longest) or (decisive and value > 2 * longest)):
        return
    if unit is None:
        warn(f"{flag} is {value:g}, but no trip is longer than {longest:.3g}. Check their units.")
        return
    small, symbol = ("metres", "m") if unit == "km" else ("seconds", "s")
    direct = " in a straight line" * bool(territory.streets)
    raise InputError(
        f"{flag} {value:g} is read as {value:g} {unit}, whatever --distance-unit says, and no trip "
        f"is longer than {longest:.3g} {unit}{direct}. For {small}, write {flag} "
        f"{value:g}{symbol}; to confirm it, {flag} {value:g}{unit}. {more}".strip()
    )

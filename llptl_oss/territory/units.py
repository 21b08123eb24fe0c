"""Units of length and time. The model works in km, or in minutes for travel times."""

import re
from typing import Any

from llptl_oss.errors import InputError

KILOMETRES = {"km": 1.0, "m": 1e-3, "mi": 1.609344, "ft": 3.048e-4}
MINUTES = {"min": 1.0, "s": 1 / 60, "h": 60.0}
NAMES = {"km": "km", "m": "metres", "mi": "miles", "ft": "feet"}
NAMES |= {"min": "minutes", "s": "seconds", "h": "hours"}

_SPELLINGS = {
    "km": "kms kilometre kilometres kilometer kilometers",
    "m": "metre metres meter meters",
    "mi": "mile miles",
    "ft": "foot feet",
    "min": "mins minute minutes",
    "s": "sec secs second seconds",
    "h": "hr hrs hour hours",
}
SYMBOLS = {word: unit for unit, words in _SPELLINGS.items() for word in (unit, *words.split())}


class Length(float):
    """A number of km that was written with its unit."""


class Duration(float):
    """A number of minutes that was written with its unit."""


def quantity(name: str, value: Any) -> Any:
    """Return text such as "500m" or "10 min" as km or minutes. Other values stay as they are."""
    if not isinstance(value, str):
        return value
    parts = re.fullmatch(r"(?is)\s*(inf(?:inity)?|.*?)\s*([a-z]*)\s*", value)
    try:
        assert parts is not None
        number, unit = float(parts[1]), parts[2] and SYMBOLS[parts[2].lower()]
    except (KeyError, ValueError):
        raise InputError(
            f"{name} must be a number, or one with a unit as in 500m, 0.5mi or 10min, not "
            f"{value!r}. The units are {', '.join(_SPELLINGS)}."
        ) from None
    if not unit:
        return number
    converted = float(f"{number * scale(unit):.15g}")  # so that 350m is exactly 0.35
    return Duration(converted) if unit in MINUTES else Length(converted)


def symbol(unit: str) -> str:
    """Return the symbol of a unit, however it is spelt."""
    if not isinstance(unit, str) or unit.strip().lower() not in SYMBOLS:
        raise InputError(f"--distance-unit must be one of {', '.join(_SPELLINGS)}, not {unit!r}.")
    return SYMBOLS[unit.strip().lower()]


def scale(unit: str | None) -> float:
    """Return the factor from a unit to km or minutes. Numbers with no unit stay as they are."""
    return 1.0 if unit is None else (KILOMETRES | MINUTES)[symbol(unit)]

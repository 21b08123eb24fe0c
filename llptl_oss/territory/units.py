"""Units of length and time. The model works in km, or in minutes for travel times."""

from llptl_oss.errors import InputError

KILOMETRES = {"km": 1.0, "m": 1e-3, "mi": 1.609344, "ft": 3.048e-4}
MINUTES = {"min": 1.0, "s": 1 / 60, "h": 60.0}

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


def symbol(unit: str) -> str:
    """Return the symbol of a unit, however it is spelt."""
    if not isinstance(unit, str) or unit.strip().lower() not in SYMBOLS:
        raise InputError(f"--distance-unit must be one of {', '.join(_SPELLINGS)}, not {unit!r}.")
    return SYMBOLS[unit.strip().lower()]


def scale(unit: str | None) -> float:
    """Return the factor from a unit to km or minutes. Numbers with no unit stay as they are."""
    return 1.0 if unit is None else (KILOMETRES | MINUTES)[symbol(unit)]

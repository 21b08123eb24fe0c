"""Checks on the numbers and ids that callers pass in."""

import math
import numbers
import sys
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, cast

import numpy as np

from llptl_heuristics.runtime.arrays import FloatArray
from llptl_oss.errors import InputError

Id = str | int

LARGEST = 1e100
"""Products of two inputs must stay finite."""


def number(name: str, value: Any, *, positive: bool = False, infinite: bool = False) -> float:
    """Return `value` as a float that is not negative and, unless allowed, not infinite."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or math.isnan(value):
        raise InputError(f"{name} must be a number, not {value!r}.")
    result = float(value)
    if result < 0 or (positive and result == 0):
        raise InputError(f"{name} must be {'above 0' if positive else '0 or more'}, not {value}.")
    if math.isinf(result) and not infinite:
        raise InputError(f"{name} must be finite.")
    return result


def bounded(name: str, value: Any, *, positive: bool = False) -> float:
    """As `number`, for one that others are multiplied by."""
    if (result := number(name, value, positive=positive)) > LARGEST:
        raise InputError(f"{name} must be at most 1e100, not {value}.")
    return result


def fraction(name: str, value: Any, example: str) -> float:
    """Return 0.8 or "80%" as a finite number."""
    try:
        if isinstance(value, str):
            text = value.strip()
            value = float(f"{text[:-1].strip()}e-2" if text.endswith("%") else text)
    except ValueError:
        raise InputError(f"{name} must be a share, as in {example}, not {value!r}.") from None
    return signed(name, value)


def signed(name: str, value: Any) -> float:
    """As `bounded`, for a number that may be negative."""
    is_negative = isinstance(value, numbers.Real) and value < 0
    return -bounded(name, -value) if is_negative else bounded(name, value)


def whole_number(name: str, value: Any, least: int = 0) -> int:
    """Return `value` as an int of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or value % 1 != 0:
        raise InputError(f"{name} must be a whole number, not {value!r}.")
    if float(value) < least:
        raise InputError(f"{name} must be {least} or more, not {value}.")
    return int(cast(int, value))


def one_of(name: str, value: Any, options: Sequence[str]) -> str:
    """Return `value` if it is among the options."""
    if not isinstance(value, str) or value not in options:
        raise InputError(f"{name} must be one of {', '.join(options)}, not {value!r}.")
    return value


def float_array(name: str, values: Any) -> FloatArray:
    """Return a float copy of `values`, refusing what would convert with a loss."""
    try:
        if np.ma.is_masked(values) or np.iscomplexobj(values):
            raise TypeError("masked and complex values have no meaning here")
        return np.array(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must hold numbers only: {error}.") from None


def first_bad(values: FloatArray, *, positive: bool = False) -> tuple[int, str] | None:
    """Return the position of the first unusable value, and what is wrong with it."""
    good = (values > 0 if positive else values >= 0) & (values <= LARGEST)
    if good.all():
        return None
    position = int(np.argmin(good))
    least = "above 0" if positive else "0 or more"
    return position, f"is {values[position]:g}; it must be a number, {least} and at most 1e100"


def vector(
    name: str, values: Any, kind: str, ids: Sequence[Id], *, positive: bool = False
) -> FloatArray:
    """Return one checked value per zone or site, from a number or a vector."""
    array = float_array(name, values)
    if array.ndim == 0:
        array = np.full(len(ids), array)
    if array.shape != (len(ids),):
        raise InputError(
            f"{name} has shape {array.shape}, but attraction has {len(ids):,} {kind}s. "
            f"Give one value per {kind}; attraction is zones × sites."
        )
    if bad := first_bad(array, positive=positive):
        raise InputError(f"{name} of {kind} {ids[bad[0]]!r} {bad[1]}.")
    return array


def id_list(name: str, values: Any) -> list[Id]:
    """Return a collection of ids as plain strings and ints. A mask is refused."""
    if hasattr(values, "columns"):
        raise InputError(f"{name} must be a list of ids, not a table. Pass its column of ids.")
    if isinstance(values, str | bytes) or not isinstance(values, Iterable):
        raise InputError(f"{name} must be a list of ids, not {values!r}.")
    ids = list(map(plain, values))
    for value in ids:
        if isinstance(value, bool):
            raise InputError(f"{name} must list ids, not a mask of True and False.")
        if not isinstance(value, str | int):
            raise InputError(f"{name} holds {value!r}; an id is text or an integer.")
    return ids


def site_list(name: str, values: Any) -> list[Id]:
    """As `id_list`, for some of the sites. Flags of 0 and 1 are not taken for ids, or ignored."""
    ids = id_list(name, values)
    if isinstance(values, Mapping):
        is_mask = not all(values.values())
    else:
        is_mask = is_binary(ids) and len(set(ids)) < len(ids)
    if is_mask:
        raise InputError(f"{name} must list ids, not a mask of 0 and 1. List the sites at 1.")
    return ids


def plain(value: Any) -> Any:
    """Return a NumPy scalar as Python's own, and anything else as it is."""
    return value.item() if isinstance(value, np.generic) else value


def is_binary(values: Iterable[Any]) -> bool:
    return all(isinstance(value, numbers.Real) and value in (0, 1) for value in values)


def is_series(value: Any) -> bool:
    """Whoever holds a Series has imported pandas, so this need not wait for it."""
    return isinstance(value, getattr(sys.modules.get("pandas"), "Series", ()))


def unique_ids(name: str, values: Any, count: int) -> tuple[Id, ...]:
    """Return `count` distinct ids: those given, or 0, 1, 2, ..."""
    if values is None:
        return tuple(range(count))
    ids = id_list(name, values)
    if len(ids) != count:
        raise InputError(f"{name} has {len(ids):,} ids, but attraction calls for {count:,}.")
    if len(set(ids)) < count:
        raise InputError(f"{name} lists {Counter(ids).most_common(1)[0][0]!r} more than once.")
    return tuple(ids)


def positions(name: str, values: Any, kind: str, index: Mapping[Id, int]) -> list[int]:
    """Return where each of these ids stands in `index`."""
    ids = id_list(name, values)
    for value in ids:
        if value not in index:
            examples = ", ".join(repr(known) for known, _ in zip(index, range(3), strict=False))
            raise InputError(f"{name}: no {kind} has the id {value!r}. Ids look like {examples}.")
    return [index[value] for value in ids]

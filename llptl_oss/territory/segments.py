"""Kinds of customer: what each has of its own, and its share of each zone."""

import os
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass, fields, replace
from typing import Any, NamedTuple

from llptl_heuristics.runtime.arrays import IndexArray
from llptl_oss import checks
from llptl_oss.errors import InputError, InputWarning, warn
from llptl_oss.territory.customers import DECAYS, Customers, Distance

CHOICE_FIELDS = ("alpha", "outside_distance", "xi", "decay")
"""The fields of `Customers` in which segments may differ."""

TRAVEL_MODES = ("walk", "bike", "drive")

MOST_SEGMENTS = 100
"""Each is measured on its own. A column with more names than this is likely one of ids."""

ROUNDING = 0.002
"""How far shares may miss 1: three of 33.3% pass, and three of 33% do not."""

ROUNDING_IN_ZONES = 0.011
"""Shares that are published by zone often come in whole per cents."""


@dataclass(frozen=True)
class Segment:
    """A kind of customer. Whatever is None is as in the run's `Assumptions`.

    `share` is its part of every zone's demand, or the name of a zones column that holds each
    zone's. It needs none where `zone_segment` gives it whole zones. `travel` is "walk", "bike" or
    "drive", along the territory's streets.
    """

    name: str
    share: float | str | None = None
    _: KW_ONLY
    alpha: float | None = None
    outside_distance: Distance[float | None] = Distance(None)  # noqa: RUF009
    xi: float | None = None
    decay: str | None = None
    margin: float | None = None
    travel: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"A segment's name must be text, not {self.name!r}.")
        with naming(self):
            if not isinstance(self.share, str | None) and checks.number("share", self.share) > 1:
                raise InputError(f"share is a fraction, such as 0.6, and cannot be {self.share}.")
            for name in ("alpha", "outside_distance", "xi", "margin"):
                if getattr(self, name) is not None:
                    checks.bounded(name, getattr(self, name))
            for name, options in (("decay", DECAYS), ("travel", TRAVEL_MODES)):
                if getattr(self, name) is not None:
                    checks.one_of(name, getattr(self, name), options)


class ZoneSegments(NamedTuple):
    """The segment that each zone belongs to."""

    column: str
    names: tuple[str, ...]
    index: IndexArray  # type: ignore[assignment]
    """For each zone, its segment's place in `names`."""


def customers_of(segment: Segment, run: Customers) -> Customers:
    """Return how a segment chooses: as the run's customers do, but for what it has of its own."""
    shared = {field.name: getattr(run, field.name) for field in fields(Customers)}
    own = {name: getattr(segment, name) for name in CHOICE_FIELDS}
    return Customers(**shared | {name: value for name, value in own.items() if value is not None})


def overridden(
    segments: Sequence[Segment], names: Iterable[str], always: bool = False
) -> Sequence[Segment]:
    """Return segments on which new values of these assumptions have an effect.

    Such a value goes to the segments that have none of their own. If all have, or `always`, it
    replaces theirs.
    """
    for name in sorted(set(names) & {*CHOICE_FIELDS, "margin"}):
        own = {getattr(segment, name) for segment in segments}
        if always or None not in own:
            cleared: dict[str, Any] = {name: None}
            segments = [replace(segment, **cleared) for segment in segments]
            if len(own) > 1:
                message = f"The segments differ in {name}, and the one given replaces it in all."
                warn(message)
    return segments


def checked_segments(given: Any) -> tuple[Segment, ...]:
    """Return segments from a list of them, or of mappings with their fields."""
    if given is None:
        return ()
    if isinstance(given, str | os.PathLike) or hasattr(given, "columns"):
        raise InputError("segments must be a list of Segment. Give a table to read_territory.")
    if isinstance(given, Mapping | bytes) or not isinstance(given, Iterable):
        raise InputError(f"segments must be a list of Segment, not {given!r}.")
    segments = tuple(map(_segment, given))
    if len(segments) > MOST_SEGMENTS:
        raise InputError(f"{len(segments):,} segments are too many; the most is {MOST_SEGMENTS}.")
    for name, count in Counter(segment.name for segment in segments).items():
        if count > 1:
            raise InputError(f"segments lists {name!r} more than once.")
    if fault := unbalanced([segment.share for segment in segments]):
        raise InputError(f"segments: {fault}")
    return segments


def unbalanced(shares: Sequence[float | str | None]) -> str | None:
    """Say so if the shares are all numbers, and do not add up to 1."""
    numbers = [share for share in shares if not isinstance(share, str | None)]
    if not numbers or len(numbers) < len(shares) or abs(sum(numbers) - 1) <= ROUNDING:
        return None
    return f"the shares add up to {100 * sum(numbers):.6g}%, not 100%."


@contextmanager
def naming(segment: Segment) -> Iterator[None]:
    """Put the segment's name before each error and warning about the input."""
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", InputWarning)
            yield
    except InputError as error:
        raise InputError(f"Segment {segment.name!r}: {error}") from None
    for entry in caught:
        warnings.warn(f"Segment {segment.name!r}: {entry.message}", entry.category, stacklevel=3)


def _segment(given: Any) -> Segment:
    if isinstance(given, Segment):
        return given
    known = [field.name for field in fields(Segment)]
    if not isinstance(given, Mapping) or "name" not in given:
        raise InputError(f"segments holds {given!r}; each must be a Segment, or have a name.")
    if unknown := [key for key in given if key not in known]:
        raise InputError(f"A segment has no {unknown[0]!r}. It may have {', '.join(known)}.")
    return Segment(**given)

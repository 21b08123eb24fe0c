"""The assumptions in a fit.json or a plan.json."""

import math
import os
import warnings
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

from llptl_oss import checks
from llptl_oss.errors import InputError, InputWarning
from llptl_oss.inputs.saved.omissions import question_omissions
from llptl_oss.inputs.saved.plans import changed_travel, load_record
from llptl_oss.territory.assumptions import Assumptions
from llptl_oss.territory.scales import distance_unit
from llptl_oss.territory.segments import overridden
from llptl_oss.territory.territory import Territory

_FIELDS = {field.name for field in fields(Assumptions)}
_NEEDED = ("alpha", "outside_distance", "gamma", "decay")
_UNITS = {"km": "km", "min": "minutes"}
_MISFIT = (
    "This rests on a model that does not fit the orders it was fitted to, so the figures may be "
    "far off, and another plan may earn more."
)
_FAR_SHARE = (
    "The fit found that {:.2g}% of customers choose without regard to distance from home, as when "
    "they collect near work. The orders do not show where a new locker would suit them, so their "
    "demand is counted as if they chose like the rest of their home zone."
)


def read_assumptions(
    path: str | os.PathLike[str], territory: Territory | None = None, **changes: Any
) -> Assumptions:
    """Return the assumptions in a fit.json or a plan.json, with any `changes` to them.

    With a territory, a file that is in another unit of distance is refused.

    Raises:
        InputError: Also if a fit could not tell a number and `changes` does not give it.
    """
    saved = SavedAssumptions.read(path)
    if territory is not None:
        saved.check(territory)
    return saved.assumptions(changes)


class SavedAssumptions:
    """The assumptions in the record of a fit or a plan, and what they were made for."""

    def __init__(self, record: Mapping[str, Any], name: str) -> None:
        self._record, self._name = record, name
        self.is_fit = "assumptions" in record
        values = record.get("assumptions" if self.is_fit else "parameters")
        if not isinstance(values, dict) or not (self.is_fit or "open_sites" in record):
            raise InputError(f"{name} holds no assumptions. Give a fit.json or a plan.json.")
        # A plan's parameters hold the solver's options too.
        self.values = {key: v for key, v in values.items() if self.is_fit or key in _FIELDS}
        if self.is_fit:
            self.values["cautions"] = self._cautions()

    @property
    def zone_segment(self) -> str | None:
        """The zones' column that gave each zone its segment."""
        if not isinstance(column := self._record.get("zone_segment"), str | None):
            raise InputError(f"{self._name}: zone_segment must name a column, not be {column!r}.")
        return column

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> "SavedAssumptions":
        if Path(path).is_dir():
            raise InputError(f"{path} is a folder. Give the fit.json or plan.json in it.")
        return cls(load_record(Path(path)), str(path))

    def assumptions(self, changes: Mapping[str, Any]) -> Assumptions:
        return self._complete(self.values, changes)

    def draws(self, count: int, changes: Mapping[str, Any]) -> list[Assumptions]:
        """Return assumptions from across a fit's uncertainty. The first is the best fit."""
        draws, count = self._record.get("draws"), checks.whole_number("draws", count, 2)
        if not isinstance(draws, list) or not draws or not all(isinstance(d, dict) for d in draws):
            raise InputError(
                f"{self._name} has no draws from its uncertainty. Give the fit.json of a fit that "
                "ran to its end, on enough data for intervals."
            )
        if count > len(draws):
            raise InputError(f"{self._name} holds {len(draws)} draws, not {count:,}.")
        best = self._complete(self.values | draws[0], changes)
        with warnings.catch_warnings(action="ignore", category=InputWarning):  # given already
            return [best, *(self._complete(self.values | d, changes) for d in draws[1:count])]

    def check(self, territory: Territory) -> None:
        """Refuse a territory in another unit, and question one that differs in kind."""
        record, name, now = self._record, self._name, distance_unit(territory)
        then = record.get("distance_unit", now)
        if then is not None and then not in list(_UNITS):
            raise InputError(f"{name}: distance_unit must be km, min or null, not {then!r}.")
        if then and now and then != now:
            raise InputError(
                f"{name} is for distances in {_UNITS[then]}, but these are in {_UNITS[now]}. Use "
                "the same kind of distances, or fit again with these."
            )
        if then != now:
            was, are = (f"in {_UNITS[unit]}" if unit else "with no unit" for unit in (then, now))
            _warn(
                f"{name} is for distances {was}, and these are {are}. They are taken to be the "
                "same; --distance-unit names a unit, so that this can be checked."
            )
        if change := changed_travel(record, territory):  # the same trip is longer along streets
            _warn(
                f"{name} {change}. Its alpha and outside distance hold only for distances that "
                "are measured alike."
            )
        if not self.is_fit:
            question_omissions(record, name, territory, None)
            if record["parameters"].get("dominance_pairs") and not territory.dominance:
                _warn(f"{name} was made with dominance pairs. Add its --dominance FILE.")
            if record.get("sizes") and self.values.get("capacity") is None and not territory.sizes:
                _warn(f"{name} was made with capacity. Add its --sizes FILE or --site-capacity.")
            return
        if record.get("status") == "interrupted":
            _warn(f"{name} is from a fit that was interrupted.")
        if record.get("fits_well") is False:
            _warn(f"{name} is from a model that does not fit its orders. Read its verdict first.")
        rivals = record.get("rival_count")
        if self.values.get("outside_distance") is not None and rivals is not None:
            if rivals and not territory.rival_ids:
                _warn(f"{name} was fitted with rivals. Without --rivals, lockers win too much.")
            elif territory.rival_ids and not rivals:
                _warn(
                    f"{name} was fitted without rivals, so its outside option already includes any "
                    "that existed then. Give --rivals to both commands, unless these are new."
                )
        weighted = territory.site_weight is not None or territory.rival_weight is not None
        if "weight_exponent" in self.values and not weighted:
            _warn(
                f"{name} was fitted with weights, but these sites have none, so each counts as 1."
            )
        elif weighted and "weight_exponent" not in self.values:
            _warn(f"{name} was fitted without weights, but these sites have them.")

    def _cautions(self) -> list[str]:
        """Return what every plan that is made from this fit must say about it."""
        record, cautions = self._record, []
        if record.get("fits_well") is False:
            misfits = record.get("misfits")
            cautions.append(
                " ".join([_MISFIT, *map(str, misfits if isinstance(misfits, list) else ())])
            )
        if far := checks.number(f"{self._name}: far_share", record.get("far_share") or 0):
            cautions.append(_FAR_SHARE.format(100 * far))
        return cautions

    def _complete(self, values: Mapping[str, Any], changes: Mapping[str, Any]) -> Assumptions:
        if unknown := (values.keys() | changes.keys()) - _FIELDS:
            raise InputError(f"{self._name}: {min(unknown)!r} is not one of the assumptions.")
        needed = [*_NEEDED, *values.keys() & {"weight_exponent"}]
        if lacking := [key for key in needed if values.get(key) is None and key not in changes]:
            flags = " and ".join(f"--{key.replace('_', '-')}" for key in lacking)
            cause = "the orders could not tell" if self.is_fit else "it does not record"
            raise InputError(f"{self._name}: {cause} {' or '.join(lacking)}. Add {flags}.")
        replaced = set(changes)
        if "outside_distance" in changes and self.is_fit:  # a fit's xi is part of that distance
            replaced.add("xi")
        kept: dict[str, Any] = {
            key: math.inf if value == "inf" else value
            for key, value in values.items()
            if value is not None and key not in replaced
        }
        if not isinstance(kept.get("restricted", True), bool):
            raise InputError(f"{self._name}: restricted must be true or false.")
        try:
            segments = Assumptions(**kept).segments
        except InputError as error:
            raise InputError(f"{self._name}: {error}") from None
        if segments:
            kept["segments"] = overridden(segments, replaced, always=self.is_fit)
        return Assumptions(**kept, **changes)


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=4)

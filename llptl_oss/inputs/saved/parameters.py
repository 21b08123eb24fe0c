"""The assumptions in a fit.json or a plan.json."""

import math
import os
import warnings
from collections.abc import Collection, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

from llptl_oss import checks
from llptl_oss.errors import InputError, InputWarning, warn
from llptl_oss.inputs.saved.plans import had_rivals, load_record, travel_flags
from llptl_oss.model.rules.rule import named
from llptl_oss.territory import units
from llptl_oss.territory.assumptions import Assumptions
from llptl_oss.territory.scales import distance_unit
from llptl_oss.territory.segments import overridden
from llptl_oss.territory.territory import Territory

_FIELDS = {field.name for field in fields(Assumptions)}
_NEEDED = ("alpha", "outside_distance", "gamma", "decay")
_LENGTHS = {"km": units.Length, "min": units.Duration}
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

    Raises:
        InputError: If they do not hold for the `territory`, or if a number is lacking.
    """
    saved = SavedAssumptions.read(path)
    if territory is not None:
        saved.check(territory, changes)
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
        self.zone_segment = record.get("zone_segment")
        if not isinstance(self.zone_segment, str | None):
            raise InputError(f"{name}: zone_segment must name a column of the zones.")

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> "SavedAssumptions":
        return cls(load_record(Path(path)), str(path))

    def assumptions(self, changes: Mapping[str, Any]) -> Assumptions:
        return self._complete(self.values, changes)

    def draws(self, count: int, changes: Mapping[str, Any]) -> list[Assumptions]:
        """Return assumptions from across a fit's uncertainty. The first is the best fit."""
        draws, count = self._record.get("draws"), checks.whole_number("draws", count, 2)
        if not isinstance(draws, list) or not draws or not all(isinstance(d, dict) for d in draws):
            cure = "Give the fit.json of a fit that ran to its end, on enough data for intervals."
            raise InputError(f"{self._name} has no draws from its uncertainty. {cure}")
        if count > len(draws):
            raise InputError(f"{self._name} holds {len(draws)} draws, not {count:,}.")
        best = self._complete(self.values | draws[0], changes)
        with warnings.catch_warnings(action="ignore", category=InputWarning):  # given already
            return [best, *(self._complete(self.values | d, changes) for d in draws[1:count])]

    def check(self, territory: Territory, changes: Collection[str]) -> None:
        """Refuse a territory that these numbers do not hold for, unless `changes` replace them."""
        record, name, now = self._record, self._name, distance_unit(territory)
        then = record.get("distance_unit", now)
        if then is not None and then not in list(_LENGTHS):
            raise InputError(f"{name}: distance_unit must be km, min or null, not {then!r}.")
        if then != now:
            was, are = (f"in {units.NAMES[u]}" if u else "with no unit" for u in (then, now))
            cause = f"{name} is for distances {was}, but these are {are}."
            if then and now:
                raise InputError(f"{cause} Use the same kind, or fit again with these.")
            warn(f"{cause} They are taken to be the same. With --distance-unit, that is checked.")
        own = [flag for flag in ("alpha", "outside_distance") if flag not in changes]
        if (travel := travel_flags(record, territory)) and own:  # a trip is longer along streets
            if self.is_fit:
                cure = "Measure this run alike, or give its own --alpha and --outside-distance."
                raise InputError(f"{name} was made with {travel}, and holds only for those. {cure}")
            warn(f"{name} was made with {travel}. Check that its alpha holds for these distances.")
        has_rivals = len(territory.rival_ids) > (territory.own_outside or 0)
        if "outside_distance" in own and self.values.get("outside_distance") is not None:
            if had_rivals(record) and not has_rivals:
                cure = "Add its --rivals FILE. For a market with none, give --outside-distance."
                raise InputError(f"{name} was made with rivals, and this run has none. {cure}")
            if self.is_fit and has_rivals and record.get("rival_count") == 0:
                cure = "Give --rivals to the fit too. If these are new, give --outside-distance."
                raise InputError(f"{name} had no rivals, so these would count twice. {cure}")
        if not self.is_fit:
            if record["parameters"].get("dominance_pairs") and not territory.dominance:
                warn(f"{name} was made with dominance pairs. Add its --dominance FILE.")
            for cost in ("opening_cost", "closing_cost"):
                is_lost = getattr(territory, f"site_{cost}") is None and cost not in changes
                if record["parameters"].get(f"site_{cost}") and is_lost:
                    flag = f"--site-{cost.replace('_', '-')}"
                    raise InputError(
                        f"{name} was made with {flag}. Add it, with the column or none."
                    )
            if record.get("sizes") and self.values.get("capacity") is None and not territory.sizes:
                warn(f"{name} was made with capacity. Add its --sizes FILE or --site-capacity.")
            return
        if record.get("status") == "interrupted":
            warn(f"{name} is from a fit that was interrupted.")
        if record.get("fits_well") is False:
            warn(f"{name} is from a model that does not fit its orders. Read its verdict first.")
        weighted = territory.site_weight is not None or territory.rival_weight is not None
        if weighted != ("weight_exponent" in self.values) and "weight_exponent" not in changes:
            cure = "Give both commands the same --site-weight, or add --weight-exponent 1."
            raise InputError(f"{name} was fitted with{'out' * weighted} weights. {cure}")

    def _cautions(self) -> list[str]:
        """Return what every plan that is made from this fit must say about it."""
        record, cautions = self._record, []
        if record.get("fits_well") is False:
            misfits = record["misfits"] if isinstance(record.get("misfits"), list) else ()
            cautions.append(" ".join([_MISFIT, *map(str, misfits)]))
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
        if unit := _LENGTHS.get(str(self._record.get("distance_unit"))):
            distances = kept.keys() & {"outside_distance", "max_distance"}
            kept |= {key: unit(kept[key]) for key in distances if isinstance(kept[key], float)}
        for key in changes.keys() & {"required", "forbidden"}:
            now = set(map(str, changes[key] or ()))
            if gone := [site for site in values.get(key) or () if str(site) not in now]:
                warn(f"--{key} replaces the list in {self._name}. No longer {key}: {named(gone)}.")
        if not isinstance(kept.get("restricted", True), bool):
            raise InputError(f"{self._name}: restricted must be true or false.")
        try:
            segments = Assumptions(**kept).segments
        except InputError as error:
            raise InputError(f"{self._name}: {error}") from None
        if segments:
            kept["segments"] = overridden(segments, replaced, always=self.is_fit)
        return Assumptions(**kept, **changes)

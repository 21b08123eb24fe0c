"""`Limit`: any linear rule on the open sites."""

import math
import numbers
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from llptl_heuristics.runtime.arrays import BoolArray, FloatArray
from llptl_oss import checks
from llptl_oss.checks import Id
from llptl_oss.errors import InputError
from llptl_oss.model.rules.rule import amount
from llptl_oss.model.rules.total import Part, Total


@dataclass(frozen=True, eq=False)
class Limit:
    """The weights of the open sites must add up to at least `min` and at most `max`.

    Args:
        weights: One for each site; a mapping from site ids, in which other sites weigh 0; or with
            capacity a table of sites × sizes. They may be negative.
        by: A label for each site, such as its district, in order or by id. The limit then holds for
            the sites of each label in turn. A site whose label is None counts in none.
        name: What messages call it.
    """

    weights: ArrayLike | Mapping[Id, float]
    _: KW_ONLY
    min: float | None = None
    max: float | None = None
    by: Iterable[Id | None] | None = None
    name: str | None = None


def limit_rules(limits: Any, site_ids: Sequence[Id], offered: BoolArray) -> Iterator[Total]:
    """Check the limits, and yield their rules. `offered` is sites × sizes."""
    index = {site: place for place, site in enumerate(site_ids)}
    for number, limit in enumerate(limits):
        if not isinstance(limit, Limit):
            raise InputError(f"limits[{number}] must be a Limit, not {type(limit).__name__}.")
        label = f"limits[{number}]" if limit.name is None else f"limit {limit.name!r}"
        low, high = (
            _end(label, "min", limit.min, -math.inf),
            _end(label, "max", limit.max, math.inf),
        )
        if low > high:
            raise InputError(
                f"{label} has a min of {amount(low)}, above its max of {amount(high)}."
            )
        weight = np.pad(_weights(label, limit.weights, index, offered), ((0, 0), (1, 0)))
        parts, text = _parts(label, weight, limit.by), label.replace("{", "{{").replace("}", "}}")
        ends = {side: end for side, end in (("min", low), ("max", high)) if math.isfinite(end)}
        for side, end in ends.items() if parts else ():
            words = f"a {side} of {{}} for {text}", f"{text} comes to {{}}", f"its {side} is {{}}"
            name = f"limit_{number}" + f"_{side}" * (len(ends) > 1)
            yield Total(name=name, number=end, is_floor=side == "min", parts=parts, words=words)


def _parts(label: str, weight: FloatArray, by: Any) -> list[Part]:
    if by is None:
        return [Part.of(weight)]
    labels = list(by) if isinstance(by, Iterable) and not isinstance(by, str | Mapping) else []
    if len(labels) != len(weight):
        raise InputError(f"{label}: by must list a label for each of the {len(weight):,} sites.")
    if checks.is_series(by):  # pandas has its own marks for a missing label
        labels = by.astype(object).where(by.notna(), None).tolist()
    sites = [site for site, own in enumerate(labels) if own is not None]
    members: dict[Id, list[int]] = {}
    for site, own in zip(
        sites, checks.id_list(f"{label}: by", [labels[s] for s in sites]), strict=True
    ):
        members.setdefault(own, []).append(site)
    return [Part(np.array(own), weight[own], name) for name, own in members.items()]


def listed_limits(limits: Any) -> tuple[Limit, ...]:
    if limits is not None and not isinstance(limits, Iterable):
        raise InputError("limits must be a list, such as [Limit(weights, max=3)].")
    return () if limits is None else tuple(limits)


def _end(label: str, name: str, value: Any, default: float) -> float:
    if value is None or (isinstance(value, float) and value == default):
        return default
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (is_number and abs(value) <= checks.LARGEST):
        raise InputError(f"{label}: {name} must be a number within ±1e100, not {value!r}.")
    return float(value)


def _weights(label: str, given: Any, index: dict[Id, int], offered: BoolArray) -> FloatArray:
    name = f"{label}: weights"
    if hasattr(given, "items") and getattr(given, "ndim", 1) == 1:  # a pandas Series has ids too
        ids, values = [site for site, _ in given.items()], [value for _, value in given.items()]
        weight = np.zeros(len(index))
        if (column := checks.float_array(name, values)).ndim != 1 or len(set(ids)) < len(ids):
            raise InputError(f"{name} must give each site one number.")
        weight[checks.positions(name, ids, "site", index)] = column
    else:
        weight = checks.float_array(name, given)
    if weight.shape not in (offered.shape[:1], offered.shape):
        raise InputError(
            f"{name} has shape {weight.shape}. Give one for each of the {len(index):,} sites"
            f"{f', or a table of shape {offered.shape}' * (offered.shape[1] > 1)}."
        )
    weight = np.where(offered, weight.reshape(len(index), -1), 0.0)
    if (bad := ~(np.abs(weight) <= checks.LARGEST)).any():
        site = [*index][int(bad.any(axis=1).argmax())]
        raise InputError(
            f"{label}: the weight of site {site!r} is {weight[bad][0]:g}; it must be a number "
            "within ±1e100."
        )
    return weight

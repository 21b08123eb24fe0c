"""Tighter rules that allow the same plans, by the usual reductions of integer programming."""

import math
from collections.abc import Iterator

import numpy as np

from llptl_heuristics.core.cover import reduced
from llptl_heuristics.core.rules import Row, Rules, rules_of
from llptl_heuristics.runtime.arrays import ROUNDING, BoolArray, FloatArray


def propagated(rules: Rules) -> Rules | None:
    """Rule out each option that breaks a row whatever the other sites do. None if no plan is left.

    Rows are taken one by one, so rules that come back may still have no plan between them.
    """
    while rules.allowed.any(axis=1).all():
        allowed = rules.allowed.copy()
        for weight, limit in ((rules.weight, rules.high), (-rules.weight, -rules.low)):
            least = np.where(rules.allowed[rules.site], weight, np.inf).min(axis=1)
            room = limit - rules.by_row(least) + ROUNDING * rules.by_row(np.abs(least))
            if (room < 0).any():
                return None
            entry, option = np.nonzero(weight - least[:, None] > room[rules.row, None])
            allowed[rules.site[entry], option] = False
        if np.array_equal(allowed, rules.allowed):
            return None if rules.cover.shortfall(~rules.forbidden).any() else rules
        rules = rules.allowing(allowed)
    return None


def presolved(rules: Rules) -> Rules | None:
    """Propagate, tighten each row, drop those that cannot bind, and join parallel ones.

    The rows that come back weigh only undecided sites, and their largest weights are about 1.
    """
    if (fixed := propagated(rules)) is None:
        return None
    joined: dict[tuple[bytes, bytes], Row] = {}
    for row in _reduced_rows(fixed):
        same = joined.setdefault(key := (row.sites.tobytes(), row.weight.tobytes()), row)
        joined[key] = row._replace(low=max(row.low, same.low), high=min(row.high, same.high))
    if any(row.low > row.high for row in joined.values()):
        return None
    cover = reduced(fixed.cover, fixed.required, fixed.forbidden)
    return rules_of(fixed.allowed, list(joined.values()), cover)


def without_sizes(rules: Rules, kept: BoolArray | None = None) -> Rules:
    """Return rules on open and closed alone that allow all that the `kept` rows of these do."""
    rows = []
    for number, (sites, weight, low, high) in enumerate(rules.rows()):
        for sign, limit in ((1, high), (-1, -low)) if kept is None or kept[number] else ():
            least = np.where(rules.allowed[sites], sign * weight, np.inf)[:, 1:].min(axis=1)
            if limit < np.inf:
                rows.append(Row(sites, np.outer(least, [0.0, 1.0]), -np.inf, limit))
    allowed = np.column_stack([~rules.required, ~rules.forbidden])
    relaxed = presolved(rules_of(allowed, rows, rules.cover))
    assert relaxed is not None
    return relaxed


def _reduced_rows(rules: Rules) -> Iterator[Row]:
    """Cliques may be thousands, and are tight already."""
    for (sites, weight, low, high), is_tight in zip(rules.rows(), rules.cliques(), strict=True):
        if not is_tight:
            for side in (Row(sites, weight, -np.inf, high), Row(sites, -weight, -np.inf, -low)):
                yield from map(_normalised, _tightened(side, rules.allowed[sites]))
        elif np.count_nonzero(left := ~rules.forbidden[sites]) > 1:
            yield Row(sites[left], weight[left], -np.inf, 1.0)


def _tightened(row: Row, allowed: BoolArray) -> Iterator[Row]:
    """Yield rows that are together the same as a propagated row with an upper side only.

    A sum of multiples of a unit can be rounded down to a multiple (Chvátal). It also limits how
    many sites can add to it, which is worth a row if any so many nearly fit, and all if they do.
    """
    least = np.where(allowed, row.weight, np.inf).min(axis=1, keepdims=True)
    extra = np.where(allowed, row.weight - least, 0.0)
    adding, room = np.asarray(extra.any(axis=1)), max(0.0, row.high - math.fsum(least[:, 0]))
    sites, extra, error = row.sites[adding], extra[adding], ROUNDING * float(np.abs(least).sum())
    largest = np.cumsum(np.append(0.0, -np.sort(-extra.max(axis=1))))
    if largest[-1] <= room:
        return
    smallest = np.cumsum(np.sort(np.where(extra > 0, extra, np.inf).min(axis=1)))
    count = int(np.count_nonzero(smallest * (1 - ROUNDING) <= room + error))
    if largest[count] > room:
        if unit := _common_unit(extra[extra > 0]):
            error += float(np.abs(extra - unit * np.round(extra / unit)).sum()) + ROUNDING * room
            room = min(room, unit * math.floor((room + error) / unit) + error)
        yield Row(sites, extra, -np.inf, room)
    if count < len(sites) and largest[count] <= room + 2 * largest[1]:
        yield Row(sites, (extra > 0).astype(np.float64), -np.inf, count)


def _common_unit(weights: FloatArray) -> float:
    """Return the greatest common divisor of weights that have six digits or fewer, or else 0."""
    digit = 10.0 ** (math.floor(math.log10(weights.max())) - 5)
    whole = np.round(weights / digit)
    is_exact = np.allclose(weights, whole * digit, rtol=1e-12, atol=0)
    return digit * float(np.gcd.reduce(whole.astype(np.int64))) if is_exact else 0.0


def _normalised(row: Row) -> Row:
    """Scale by a power of 2, which is exact, and so that the first weight is positive."""
    weight, high = row.weight - row.weight[:, :1], row.high - math.fsum(row.weight[:, 0])
    scale = 2.0 ** -math.floor(math.log2(np.abs(weight).max()))
    scale = math.copysign(scale, weight[weight != 0][0])
    return Row(row.sites, weight * scale + 0.0, *sorted([-np.inf * scale, high * scale]))

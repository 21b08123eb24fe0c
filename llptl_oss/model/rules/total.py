"""Rules on a sum over the sites: counts, the budget, and the change from today."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from llptl_heuristics.core.rules import Row, of_plan
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, OffsetArray, PlanArray
from llptl_oss.model.rules.rule import TOLERANCE, Rule, amount, named

_MOST_BREACHES = 3
"""Of one rule, that are told one by one."""
_CANCELLED_PART = 1e-6
"""Where weights cancel, steps between sums of this part of them are still above the tolerance."""


class Part(NamedTuple):
    sites: OffsetArray
    weight: FloatArray
    """Those sites × options."""
    label: Any = None

    @classmethod
    def of(cls, weight: FloatArray, members: BoolArray | bool = True, label: Any = None) -> "Part":
        sites = np.flatnonzero(weight.any(axis=1) & members)
        return cls(sites, weight[sites], label)

    def total(self, plan: PlanArray) -> float:
        return math.fsum(of_plan(self.weight, plan[self.sites]))


@dataclass(frozen=True, eq=False, kw_only=True)
class Total(Rule):
    """In each part, the weights of a plan's options add up to at least or at most the number."""

    words: tuple[str, str, str]
    """For the rule, for a plan's sum, and for the number beside that sum. {} is the figure."""

    def rows(self) -> list[Row]:
        return [Row(part.sites, part.weight, *self._range(part)) for part in self.parts]

    def phrase(self) -> str:
        labels = [part.label for part in self.parts if part.label is not None]
        where = f" in {named(labels)}" * (0 < len(labels) <= 2)
        return self.words[0].format(amount(self.number)) + where

    def breaches(self, plan: PlanArray) -> list[str]:
        found = []
        for part in self.parts:
            (low, high), total = self._range(part), part.total(plan)
            if not low <= total <= high:
                where = "" if part.label is None else f" in {part.label!r}"
                has, wants = map(str.format, self.words[1:], map(amount, (total, self.number)))
                found.append(f"{has}{where} and {wants}")
        if (more := len(found) - _MOST_BREACHES) > 0:
            found[_MOST_BREACHES - 1] += f", and likewise in {more:,} more"
        return found[:_MOST_BREACHES]

    def met_by(self, plan: PlanArray) -> float:
        return (min if self.is_floor else max)(part.total(plan) for part in self.parts)

    def finest(self) -> float:
        weight = np.concatenate([part.weight.ravel() for part in self.parts])
        sizes = np.abs(weight[weight != 0])
        return _CANCELLED_PART * _cancelled(weight) or float(sizes.min(initial=sizes.sum()))

    def step(self, size: float) -> float:
        is_whole = all((part.weight % 1 == 0).all() for part in self.parts)
        return max(super().step(size), float(is_whole))

    def _range(self, part: Part) -> tuple[float, float]:
        sign = -1 if self.is_floor else 1
        end = sign * self.number + TOLERANCE * (abs(self.number) + _cancelled(part.weight))
        end = float(np.floor(end)) if (part.weight % 1 == 0).all() else end
        return (-end, math.inf) if self.is_floor else (-math.inf, end)


def _cancelled(weight: FloatArray) -> float:
    """Return the largest weight that one of the other sign can cancel."""
    return float(min(weight.max(initial=0), -weight.min(initial=0)))


def totals(
    cost: FloatArray, capital: FloatArray, today: BoolArray, numbers: dict[str, Any]
) -> Iterator[Total]:
    """Yield those of these rules whose `numbers` are given. The money is sites × options."""
    is_open = np.ones_like(cost) * (np.arange(cost.shape[1]) > 0)
    sums = {
        "min_sites": (is_open, "it opens {}"),
        "max_sites": (is_open, "it opens {}"),
        "budget": (cost, "it costs {}"),
        "capital_budget": (capital, "it takes capital of {}"),
        "max_new": (is_open * ~today[:, None], "it adds {} to today's sites"),
        "max_closed": ((1 - is_open) * today[:, None], "it closes {} of today's sites"),
    }
    for name, (weight, has) in sums.items():
        number, is_floor = numbers[name], name == "min_sites"
        if number is None or (is_floor and not number):
            continue
        words = f"{name} {{}}", has, f"{name} is {{}}"
        if name.endswith("budget"):
            noun = name.replace("_", " ")
            words = f"a {noun} of {{}}", has, f"the {noun} is {{}}"
        else:
            number = min(number, len(cost))
        parts = [Part.of(weight)]
        yield Total(name=name, number=number, is_floor=is_floor, parts=parts, words=words)

"""What every rule can do: restrict plans, describe a breach, and be loosened."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from llptl_heuristics.core.cover import Covering, cover_of
from llptl_heuristics.core.rules import Row, Rules, rules_of
from llptl_heuristics.runtime.arrays import BoolArray, PlanArray
from llptl_oss.checks import Id

TOLERANCE = 1e-12
"""A sum may pass its limit by this fraction, so that 0.1 + 0.2 fits into 0.3."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Rule(ABC):
    name: str
    """For exported models."""
    number: float = math.nan
    """What the planner asked for, if the rule has a number."""
    is_floor: bool = True
    """Whether a larger number is stricter."""
    parts: Sequence[Any] = ()
    """What it applies to in turn, where fewer of them make a rule too."""

    def rows(self) -> list[Row]:
        return []

    def row_names(self) -> list[str]:
        count = len(self.rows())
        return [self.name + f"_{row}" * (count > 1) for row in range(count)]

    def coverings(self) -> list[Covering]:
        return []

    def rule_out(self, allowed: BoolArray) -> None:  # noqa: B027
        """Clear the options, sites × options, that it forbids."""

    @abstractmethod
    def phrase(self) -> str:
        """Name the rule with its number, as in "a budget of 900"."""

    @abstractmethod
    def breaches(self, plan: PlanArray) -> list[str]:
        """Say how a plan breaks the rule, if it does."""

    def met_by(self, plan: PlanArray) -> float:
        """Return the strictest number that a plan meets."""
        return math.nan

    def finest(self) -> float:
        """Return a size below which `met_by` gives 0, or nothing that matters."""
        return 0.0

    def step(self, size: float) -> float:
        """Return the least difference that matters between numbers of this size."""
        return 10.0 ** (math.floor(math.log10(size)) - 3)

    def at(self, number: float) -> Self:
        return replace(self, number=number)


def as_rows(rules: Sequence[Rule], options: BoolArray) -> Rules:
    """Return the solver's form of these rules, on sites that have these options."""
    allowed = options.copy()
    for rule in rules:
        rule.rule_out(allowed)
    cover = cover_of([covering for rule in rules for covering in rule.coverings()], len(allowed))
    return rules_of(allowed, [row for rule in rules for row in rule.rows()], cover)


def amount(value: float) -> str:
    return f"{value:z,.11g}"


def named(ids: Sequence[Id], most: int = 5) -> str:
    more = f" and {len(ids) - most:,} more" if len(ids) > most else ""
    return ", ".join(map(repr, ids[:most])) + more

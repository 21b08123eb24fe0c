"""The share of demand that has an open site near it."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from llptl_heuristics.core.cover import Covering
from llptl_heuristics.core.rules import of_plan
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, PlanArray
from llptl_oss import checks
from llptl_oss.errors import InputError
from llptl_oss.model.rules.rule import TOLERANCE, Rule

_STEP = 0.001


@dataclass(frozen=True, eq=False, kw_only=True)
class Coverage(Rule):
    """Its number is the least share, and 0 where coverage is only reported."""

    near: sparse.csr_array
    """Zones × sites."""
    demand: FloatArray
    serves: BoolArray
    """Sites × options: those that can take a parcel. No other covers anyone."""

    def covered(self, plan: PlanArray | BoolArray) -> BoolArray:
        serving = of_plan(self.serves, plan.astype(np.int64))
        return np.asarray(self.near @ serving.astype(np.float64) > 0)

    def coverings(self) -> list[Covering]:
        least = self.number * (1 - TOLERANCE) * float(self.demand.sum())
        return [Covering(self.near, self.demand, least)] * (least > 0)

    def phrase(self) -> str:
        return f"cover {100 * self.number:.10g}%"

    def breaches(self, plan: PlanArray) -> list[str]:
        if (share := self.met_by(plan)) >= self.number * (1 - TOLERANCE):
            return []
        return [f"it covers {share_text(share)} and cover is {100 * self.number:.10g}%"]

    def out_of_reach(self, sites: BoolArray) -> np.ndarray:
        """Return the zones with demand that none of these sites covers, the largest first."""
        zones = np.flatnonzero((self.near @ sites.astype(np.float64) == 0) & (self.demand > 0))
        return zones[np.argsort(-self.demand[zones], kind="stable")]

    def met_by(self, plan: PlanArray) -> float:
        total = math.fsum(self.demand)
        return math.fsum(self.demand[self.covered(plan)]) / total if total else 1.0

    def step(self, size: float) -> float:
        return _STEP


def share_text(share: float) -> str:
    """Round down, so that a plan covers what it is said to."""
    return f"{_STEP * math.floor(share / _STEP + 1e-8):.1%}"


def checked_share(value: Any) -> float:
    """Return 0.8 or "80%" as a fraction."""
    if (share := checks.number("cover", checks.fraction("cover", value, "80% or 0.8"))) > 1:
        raise InputError(f"cover is {share:g} times the demand. Write a share, as in 80% or 0.8.")
    return share


def coverage_rule(
    covered_by: Any, cover: float | None, demand: FloatArray, serves: BoolArray
) -> Coverage:
    if not sparse.issparse(covered_by):
        covered_by = checks.float_array("covered_by", covered_by)
    if covered_by.shape != (len(demand), len(serves)):
        raise InputError(
            f"covered_by has shape {covered_by.shape}; it must be zones × sites, like attraction."
        )
    near = sparse.csr_array(covered_by, dtype=np.float64, copy=True)
    near.sum_duplicates()
    near.eliminate_zeros()
    if (near.data != 1).any():
        raise InputError("covered_by must hold True or False, as `distance <= 0.5` does.")
    near.data *= np.asarray(serves.any(axis=1))[near.indices]
    near.eliminate_zeros()
    return Coverage(name="cover", number=cover or 0.0, near=near, demand=demand, serves=serves)

"""What the paper's formulations cannot take on, said before anything is built."""

from collections.abc import Sequence

import numpy as np

from llptl_heuristics.runtime.memory import free_memory
from llptl_oss.errors import InputError
from llptl_oss.model.internals import instance_of
from llptl_oss.model.problem import Problem
from llptl_oss.solving.micqp.blocks import LARGEST_ATTRACTION, Block, full_block

_INFINITY = 1e20
"""Solvers read this as infinite."""
_LARGEST_GIGABYTES = 10.0
_SAMPLED_PAIRS = 50_000
_BYTES_PER_VARIABLE, _BYTES_PER_ROW, _BYTES_PER_ENTRY = 3000, 1800, 150


def refuse_unrestricted(problem: Problem, name: str) -> None:
    if not problem.restricted:
        raise InputError(
            f"{name} chooses what each zone is offered, so it cannot honour unrestricted choice. "
            "Use the method cuts, or heuristic mode."
        )


def refuse_huge_attractions(problem: Problem, name: str) -> None:
    """Refuse attractions that the model as printed cannot be solved with reliably."""
    instance = instance_of(problem)
    if instance.attraction.max(initial=0.0) <= LARGEST_ATTRACTION:
        return
    pair = int(instance.attraction.argmax())
    zone = int(np.searchsorted(instance.zone_start, pair, side="right")) - 1
    instead = "micqp-a without plain" if problem.dominance else "cuts"
    raise InputError(
        f"Site {problem.site_ids[instance.site[pair]]!r} is {instance.attraction[pair]:.3g} times "
        f"as attractive to zone {problem.zone_ids[zone]!r} as its outside option. {name} is "
        f"numerically unsafe above {LARGEST_ATTRACTION:,.0f} times. Solve with the method "
        f"{instead}, or in heuristic mode."
    )


def refuse_infinite_numbers(problem: Problem) -> None:
    instance = instance_of(problem)
    largest = max(instance.attraction.max(initial=0.0), instance.value.max(), instance.cost.max())
    if largest >= _INFINITY:
        raise InputError(
            f"The model would hold the number {largest:.3g}, which solvers read as infinite. "
            "Rescale the demand and costs, or strengthen the outside option."
        )


def sample(problem: Problem) -> list[int]:
    """Return some zones, from which a model's size can be judged quickly."""
    zones, pairs = len(problem.zone_ids), len(instance_of(problem).site)
    count = min(zones, 1000, max(20, zones * _SAMPLED_PAIRS // (pairs + 1)))
    return [int(zone) for zone in np.random.default_rng(0).choice(zones, count, replace=False)]


def refuse_too_large(
    problem: Problem, name: str, aggregated: bool, blocks: Sequence[Block] = ()
) -> None:
    """Refuse a model that would not fit in memory. By default its blocks are as printed."""
    blocks, size = blocks or [full_block(problem, zone) for zone in sample(problem)], np.zeros(3)
    for block in blocks:
        places = len(block.first)
        conflicts = int((places - block.first).sum()) + len(block.paired)
        if aggregated:
            size += (places + 2, 2 * places + 3, 4 * places + len(block.site) + conflicts)
        else:
            size += (places + 2, places + conflicts + 2, 2 * (places + conflicts) + len(block.site))
    variables, rows, entries = size = size * len(problem.zone_ids) / len(blocks)
    gigabytes = size @ (_BYTES_PER_VARIABLE, _BYTES_PER_ROW, _BYTES_PER_ENTRY) / 1e9
    free = free_memory() / 1e9
    if gigabytes <= min(_LARGEST_GIGABYTES, free):
        return
    limit = f"{free:.1f} GB are free"
    if gigabytes > _LARGEST_GIGABYTES:
        limit = f"the limit is {_LARGEST_GIGABYTES:.0f} GB"
    instead = "the method cuts, or heuristic mode"
    if problem.dominance:
        smaller = "" if aggregated else ", or try the smaller micqp-a"
        instead = f"heuristic mode, which honours dominance pairs and proves a bound{smaller}"
    raise InputError(
        f"{name} is too large to build: about {_rounded(variables)} variables, {_rounded(rows)} "
        f"constraints and {_rounded(entries)} coefficients, needing some {gigabytes:,.1f} GB "
        f"({limit}). Use {instead}."
    )


def _rounded(count: float) -> str:
    return f"{float(f'{count:.2g}'):,.0f}"

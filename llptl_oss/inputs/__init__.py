"""From files, frames and coordinates to a `Problem`."""

from typing import TYPE_CHECKING

from llptl_oss.lazy import loader

if TYPE_CHECKING:
    from llptl_oss.inputs.assumptions import Assumptions
    from llptl_oss.inputs.build import build_problem
    from llptl_oss.inputs.datasets import dataset
    from llptl_oss.inputs.plans import read_plan
    from llptl_oss.inputs.read import read_territory
    from llptl_oss.inputs.territory import Territory

__all__ = ["Assumptions", "Territory", "build_problem", "dataset", "read_plan", "read_territory"]

_HOMES = {
    "Assumptions": "assumptions",
    "Territory": "territory",
    "build_problem": "build",
    "dataset": "datasets",
    "read_plan": "plans",
    "read_territory": "read",
}
__getattr__ = loader(__name__, _HOMES)

"""From files and frames to a `Territory`."""

from typing import TYPE_CHECKING

from llptl_oss.lazy import loader

if TYPE_CHECKING:
    from llptl_oss.inputs.read import read_territory
    from llptl_oss.inputs.saved.parameters import read_assumptions
    from llptl_oss.inputs.saved.plans import read_plan, read_plan_sizes
    from llptl_oss.territory.assumptions import Assumptions
    from llptl_oss.territory.build import build_problem
    from llptl_oss.territory.datasets import dataset
    from llptl_oss.territory.segments import Segment
    from llptl_oss.territory.territory import Territory

__all__ = [
    "Assumptions",
    "Segment",
    "Territory",
    "build_problem",
    "dataset",
    "read_assumptions",
    "read_plan",
    "read_plan_sizes",
    "read_territory",
]

_HOMES = {
    "Assumptions": "territory.assumptions",
    "Segment": "territory.segments",
    "Territory": "territory.territory",
    "build_problem": "territory.build",
    "dataset": "territory.datasets",
    "read_assumptions": "inputs.saved.parameters",
    "read_plan": "inputs.saved.plans",
    "read_plan_sizes": "inputs.saved.plans",
    "read_territory": "inputs.read",
}
__getattr__ = loader(__name__, _HOMES)

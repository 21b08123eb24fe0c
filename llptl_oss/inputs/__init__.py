"""From files, frames and coordinates to a `Problem`."""

from typing import TYPE_CHECKING, Any

from llptl_oss.inputs.assumptions import Assumptions
from llptl_oss.inputs.build import build_problem
from llptl_oss.inputs.datasets import dataset
from llptl_oss.inputs.plans import read_plan
from llptl_oss.inputs.territory import Territory

if TYPE_CHECKING:
    from llptl_oss.inputs.read import read_territory

__all__ = ["Assumptions", "Territory", "build_problem", "dataset", "read_plan", "read_territory"]


def __getattr__(name: str) -> Any:
    if name == "read_territory":  # it needs pandas, and the built-in data sets do not
        from llptl_oss.inputs.read import read_territory

        return read_territory
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

"""Where to open parcel lockers when customers choose by the threshold Luce model."""

from typing import TYPE_CHECKING

from llptl_oss.errors import InputError, InputWarning
from llptl_oss.lazy import loader

if TYPE_CHECKING:
    from llptl_oss.exact.export import export_model
    from llptl_oss.inputs import (
        Assumptions,
        Territory,
        build_problem,
        dataset,
        read_plan,
        read_territory,
    )
    from llptl_oss.outputs import plot_map, plot_site_frequency, plot_sweep, write_outputs
    from llptl_oss.plan import Plan, evaluate
    from llptl_oss.problem import Problem
    from llptl_oss.result import Progress, Result
    from llptl_oss.solving import solve
    from llptl_oss.studies import compare, site_frequency, sweep

__all__ = [
    "Assumptions",
    "InputError",
    "InputWarning",
    "Plan",
    "Problem",
    "Progress",
    "Result",
    "Territory",
    "build_problem",
    "compare",
    "dataset",
    "evaluate",
    "export_model",
    "plot_map",
    "plot_site_frequency",
    "plot_sweep",
    "read_plan",
    "read_territory",
    "site_frequency",
    "solve",
    "sweep",
    "write_outputs",
]

_HOMES = {
    "Assumptions": "inputs",
    "Plan": "plan",
    "Problem": "problem",
    "Progress": "result",
    "Result": "result",
    "Territory": "inputs",
    "build_problem": "inputs",
    "compare": "studies",
    "dataset": "inputs",
    "evaluate": "plan",
    "export_model": "exact.export",
    "plot_map": "outputs",
    "plot_site_frequency": "outputs",
    "plot_sweep": "outputs",
    "read_plan": "inputs",
    "read_territory": "inputs",
    "site_frequency": "studies",
    "solve": "solving",
    "sweep": "studies",
    "write_outputs": "outputs",
}
__getattr__ = loader(__name__, _HOMES)


def __dir__() -> list[str]:
    return __all__

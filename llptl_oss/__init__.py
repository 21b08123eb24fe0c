"""Where to open parcel lockers when customers choose by the threshold Luce model."""

from typing import TYPE_CHECKING

from llptl_oss.errors import InputError, InputWarning
from llptl_oss.lazy import loader

if TYPE_CHECKING:
    from llptl_oss.inputs import (
        Assumptions,
        Territory,
        build_problem,
        dataset,
        read_plan,
        read_territory,
    )
    from llptl_oss.model.plan import Plan, evaluate
    from llptl_oss.model.problem import Problem
    from llptl_oss.model.result import Result
    from llptl_oss.model.run import Progress
    from llptl_oss.outputs import plot_map, plot_site_frequency, plot_sweep, write_outputs
    from llptl_oss.outputs.model_export import export_model
    from llptl_oss.solving.solver import solve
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
    "Plan": "model.plan",
    "Problem": "model.problem",
    "Progress": "model.run",
    "Result": "model.result",
    "Territory": "inputs",
    "build_problem": "inputs",
    "compare": "studies",
    "dataset": "inputs",
    "evaluate": "model.plan",
    "export_model": "outputs.model_export",
    "plot_map": "outputs",
    "plot_site_frequency": "outputs",
    "plot_sweep": "outputs",
    "read_plan": "inputs",
    "read_territory": "inputs",
    "site_frequency": "studies",
    "solve": "solving.solver",
    "sweep": "studies",
    "write_outputs": "outputs",
}
__getattr__ = loader(__name__, _HOMES)


def __dir__() -> list[str]:
    return __all__

"""Where to open parcel lockers when customers choose by the threshold Luce model."""

from typing import TYPE_CHECKING

from llptl_oss.errors import InputError, InputWarning
from llptl_oss.lazy import loader

if TYPE_CHECKING:
    from llptl_oss.fitting.estimation import fit
    from llptl_oss.fitting.findings import Fit
    from llptl_oss.fitting.fit_files import write_fit
    from llptl_oss.inputs import (
        Assumptions,
        Segment,
        Territory,
        build_problem,
        dataset,
        read_assumptions,
        read_plan,
        read_plan_sizes,
        read_territory,
    )
    from llptl_oss.inputs.osm.hosts import candidates
    from llptl_oss.model.evaluation import evaluate
    from llptl_oss.model.plan import Plan
    from llptl_oss.model.problem import Problem
    from llptl_oss.model.result import Result
    from llptl_oss.model.rollout import Rollout
    from llptl_oss.model.rules.limit import Limit
    from llptl_oss.model.run import Progress
    from llptl_oss.outputs import plot_map, plot_site_frequency, plot_sweep, write_outputs
    from llptl_oss.outputs.model_export import export_model
    from llptl_oss.outputs.rollout_files import write_rollout
    from llptl_oss.solving.solver import solve
    from llptl_oss.studies import compare, robust, rollout, site_frequency, sweep
    from llptl_oss.territory.pair_table import distances

__all__ = [
    "Assumptions",
    "Fit",
    "InputError",
    "InputWarning",
    "Limit",
    "Plan",
    "Problem",
    "Progress",
    "Result",
    "Rollout",
    "Segment",
    "Territory",
    "build_problem",
    "candidates",
    "compare",
    "dataset",
    "distances",
    "evaluate",
    "export_model",
    "fit",
    "plot_map",
    "plot_site_frequency",
    "plot_sweep",
    "read_assumptions",
    "read_plan",
    "read_plan_sizes",
    "read_territory",
    "robust",
    "rollout",
    "site_frequency",
    "solve",
    "sweep",
    "write_fit",
    "write_outputs",
    "write_rollout",
]

_HOMES = {
    "Assumptions": "inputs",
    "Fit": "fitting.findings",
    "Limit": "model.rules.limit",
    "Plan": "model.plan",
    "Problem": "model.problem",
    "Progress": "model.run",
    "Result": "model.result",
    "Rollout": "model.rollout",
    "Segment": "inputs",
    "Territory": "inputs",
    "build_problem": "inputs",
    "candidates": "inputs.osm.hosts",
    "compare": "studies",
    "dataset": "inputs",
    "distances": "territory.pair_table",
    "evaluate": "model.evaluation",
    "export_model": "outputs.model_export",
    "fit": "fitting.estimation",
    "plot_map": "outputs",
    "plot_site_frequency": "outputs",
    "plot_sweep": "outputs",
    "read_assumptions": "inputs",
    "read_plan": "inputs",
    "read_plan_sizes": "inputs",
    "read_territory": "inputs",
    "robust": "studies",
    "rollout": "studies",
    "site_frequency": "studies",
    "solve": "solving.solver",
    "sweep": "studies",
    "write_fit": "fitting.fit_files",
    "write_outputs": "outputs",
    "write_rollout": "outputs.rollout_files",
}
__getattr__ = loader(__name__, _HOMES)


def __dir__() -> list[str]:
    return __all__

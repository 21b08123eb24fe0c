"""Many solves of one territory: choice models side by side, grids of parameters, and phases."""

from typing import TYPE_CHECKING

from llptl_oss.lazy import loader

if TYPE_CHECKING:
    from llptl_oss.studies.comparison import compare
    from llptl_oss.studies.parameter_sweep import site_frequency, sweep
    from llptl_oss.studies.phasing import rollout
    from llptl_oss.studies.regret import robust

__all__ = ["compare", "robust", "rollout", "site_frequency", "sweep"]

_HOMES = {
    "compare": "studies.comparison",
    "robust": "studies.regret",
    "rollout": "studies.phasing",
    "site_frequency": "studies.parameter_sweep",
    "sweep": "studies.parameter_sweep",
}
__getattr__ = loader(__name__, _HOMES)

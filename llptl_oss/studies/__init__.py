"""Many solves of one territory: choice models side by side, and grids of parameters."""

from typing import TYPE_CHECKING

from llptl_oss.lazy import loader

if TYPE_CHECKING:
    from llptl_oss.studies.comparison import compare
    from llptl_oss.studies.parameter_sweep import site_frequency, sweep

__all__ = ["compare", "site_frequency", "sweep"]

_HOMES = {
    "compare": "studies.comparison",
    "site_frequency": "studies.parameter_sweep",
    "sweep": "studies.parameter_sweep",
}
__getattr__ = loader(__name__, _HOMES)

"""Many solves of one territory: choice models side by side, and grids of parameters."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from llptl_oss.studies.comparison import compare
    from llptl_oss.studies.grid import site_frequency, sweep

__all__ = ["compare", "site_frequency", "sweep"]


def __getattr__(name: str) -> Any:
    """Load on first use, so that a worker process starts without pandas."""
    if name in __all__:
        home = "comparison" if name == "compare" else "grid"
        return getattr(import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

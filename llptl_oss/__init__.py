"""Where to open parcel lockers when customers choose by the threshold Luce model."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from llptl_oss.errors import InputError, InputWarning

if TYPE_CHECKING:
    from llptl_oss.plan import Plan, evaluate
    from llptl_oss.problem import Problem
    from llptl_oss.result import Progress, Result
    from llptl_oss.solving import solve

# Names load on first use, so that `llptl --help` does not wait for NumPy and numba.
_HOMES = {
    "Plan": "plan",
    "Problem": "problem",
    "Progress": "result",
    "Result": "result",
    "evaluate": "plan",
    "solve": "solving",
}

__all__ = [
    "InputError",
    "InputWarning",
    "Plan",
    "Problem",
    "Progress",
    "Result",
    "evaluate",
    "solve",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__

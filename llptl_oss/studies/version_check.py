"""Unpickling a task only where the sender's version of the package runs.

A Dask worker may have another version, or none, and even another Python. So it is sent this
module as text, which must import nothing but the standard library.
"""

import pickle
import socket
from importlib import import_module
from typing import Any

DISTRIBUTION = "llptl-oss"


def running_version() -> str:
    """Name the version in this process. An upgrade on disk does not change what is loaded."""
    try:
        package = import_module("llptl_oss")
    except ImportError:
        return f"no {DISTRIBUTION}"
    return f"{DISTRIBUTION} {getattr(package, '__version__', 'from before 0.4.0')}"


def run_checked(wanted: str, task: bytes, shared: bytes) -> Any:
    """Call a pickled task on a pickled argument, or raise `ImportError` with both versions."""
    if (found := running_version()) != wanted:
        raise ImportError(
            f"A Dask worker on {socket.gethostname()} has {found}, and this study runs {wanted}. "
            "Install the same version on every worker, and restart them.",
            name=DISTRIBUTION,
        )
    return pickle.loads(task)(pickle.loads(shared))

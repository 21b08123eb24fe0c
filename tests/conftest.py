import os
import signal
from pathlib import Path

import pytest


@pytest.fixture(scope="session", autouse=True)
def ctrl_c_works():
    """A shell that starts the tests in the background makes them, and their children, ignore it."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def data():
    """The folder of third-party data sets, which are not part of the project."""
    folder = os.environ.get("LLPTL_DATA")
    if not folder:
        pytest.skip("set LLPTL_DATA to the folder of third-party data sets")
    return Path(folder)

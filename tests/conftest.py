import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data():
    """The folder of third-party data sets, which are not part of the project."""
    folder = os.environ.get("LLPTL_DATA")
    if not folder:
        pytest.skip("set LLPTL_DATA to the folder of third-party data sets")
    return Path(folder)

"""The package as a whole: its public names and its version."""

import ast
import re
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

from llptl_oss import __version__
from tests.planner import ROOT, llptl
from tests.released.surface import PACKAGES


@pytest.mark.parametrize("package", [*map(import_module, PACKAGES)], ids=PACKAGES)
def test_type_checkers_see_the_names_that_programs_get(package):
    stub = ast.parse(Path(package.__file__).with_suffix(".pyi").read_text("utf-8"))
    typed = [n.asname for line in stub.body if isinstance(line, ast.ImportFrom) for n in line.names]
    assert sorted(typed) == [getattr(package, name).__name__ for name in package.__all__]


def test_help_loads_no_numerical_library():
    command = [sys.executable, "-X", "importtime", "-m", "llptl_oss", "solve", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert loaded.isdisjoint({"numpy", "pandas", "numba", "scipy"})


def test_the_command_and_the_changelog_give_the_version():
    assert llptl("--version").out == f"llptl {__version__}\n"
    headings = re.findall(r"^## (.*)", (ROOT / "CHANGELOG.md").read_text("utf-8"), re.MULTILINE)
    assert headings[0] == __version__

"""Whatever state the cache is in, a fresh process gives the answer that its source says."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import llptl_heuristics

CALLER = """
from llptl_heuristics.callee import OFFSET, scaled
from llptl_heuristics.runtime.compiled import kernel

@kernel
def answer(number):
    return scaled(number) + OFFSET
"""
CALLEE = """
from llptl_heuristics.runtime.compiled import kernel, shared_kernel

OFFSET = {offset}

@kernel
def factor():
    return {factor}

@shared_kernel
def scaled(number):
    return factor() * number
"""
FULL_DISK = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (1024, 1024));"


class Copy:
    """The kernel runtime in a folder of its own, with three kernels. Two of them get a file."""

    def __init__(self, folder):
        self.package, self.cache = folder / "llptl_heuristics", folder / "cache"
        runtime = Path(llptl_heuristics.__file__).parent / "runtime"
        shutil.copytree(runtime, self.package / "runtime", ignore=lambda *_: ["__pycache__"])
        (self.package / "__init__.py").touch()
        (self.package / "caller.py").write_text(CALLER)
        self.edit(factor=2, offset=1)

    def edit(self, **values):
        (self.package / "callee.py").write_text(CALLEE.format(**values))

    def files(self):
        return sorted(path for path in self.cache.rglob("*") if path.is_file())

    def run(self, prelude="", module="llptl_heuristics.caller", **environment):
        """Return the answer for 10, and whether it had to be compiled."""
        program = prelude + f"from {module} import answer; print(answer(10))"
        done = subprocess.run(
            [sys.executable, "-B", "-c", program],
            cwd=self.package.parent,
            env=os.environ | {"NUMBA_CACHE_DIR": str(self.cache)} | environment,
            capture_output=True,
            text=True,
        )
        assert len(done.stderr.splitlines()) <= 1, done.stderr
        return int(done.stdout), "Compiling" in done.stderr


@pytest.fixture
def copy(tmp_path):
    copy = Copy(tmp_path)
    assert copy.run() == (21, True)
    return copy


def test_code_is_reused_until_what_it_imports_changes(copy):
    assert copy.run() == (21, False)
    copy.edit(factor=2, offset=5)
    assert copy.run() == (25, True)
    assert len(copy.files()) == 2


@pytest.mark.parametrize(
    ("home", "statement"),
    [
        ("product", "from product.numbers import STEP"),
        ("product", "from .numbers import STEP"),
        ("product", "from product import numbers; STEP = numbers.STEP"),
        ("product", "STEP = __import__('importlib').import_module('product.numbers').STEP"),
        ("llptl_heuristics", "import llptl_heuristics.numbers as numbers; STEP = numbers.STEP"),
    ],
)
def test_a_constant_is_noticed_in_either_package_however_it_is_imported(tmp_path, home, statement):
    copy = Copy(tmp_path)
    (tmp_path / "product").mkdir()
    (tmp_path / "product/__init__.py").touch()
    (tmp_path / "product/sums.py").write_text(
        f"from llptl_heuristics.runtime.compiled import kernel\n{statement}\n"
        "@kernel\ndef answer(number):\n    return number + STEP\n"
    )
    for step in (1, 7):
        (tmp_path / home / "numbers.py").write_text(f"STEP = {step}")
        assert copy.run(module="product.sums")[0] == 10 + step
        assert len(copy.files()) == 1


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_an_upgrade_on_a_full_disk_leaves_no_old_code_in_use(copy):
    copy.edit(factor=3, offset=1)
    assert copy.run(FULL_DISK) == (31, True)
    assert copy.run() == (31, True)
    assert copy.run() == (31, False)
    assert len(copy.files()) == 2


@pytest.mark.parametrize(
    "damage",
    [
        lambda own, other: b"",
        lambda own, other: own[:-200] + bytes(200),
        lambda own, other: other,
    ],
    ids=["emptied", "overwritten", "swapped"],
)
def test_a_damaged_file_is_compiled_again(copy, damage):
    contents = [path.read_bytes() for path in copy.files()]
    for path, own, other in zip(copy.files(), contents, reversed(contents), strict=True):
        path.write_bytes(damage(own, other))
    assert copy.run() == (21, True)
    assert copy.run() == (21, False)


def test_a_caller_and_the_kernel_that_it_shares_may_come_from_different_runs(copy):
    for place in range(2):
        copy.files()[place].unlink()
        assert copy.run() == (21, True)
        assert copy.run() == (21, False)


def test_with_nowhere_to_write_each_process_compiles(tmp_path):
    copy = Copy(tmp_path)
    for blocked in (copy.cache, copy.package / "__pycache__"):  # a file stops even the superuser
        blocked.touch()
    homes = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "LOCALAPPDATA"), str(copy.cache))
    assert copy.run(**homes) == (21, True)

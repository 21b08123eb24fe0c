"""Compiled kernels on disk. The cache can save time, but never change an answer.

A file is named by everything that its machine code depends on, and holds its own checksum. So
there is no index to fall out of step, and whatever goes wrong with a file is only a miss.
"""

import hashlib
import os
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import caching, serialize

PACKAGE = __name__.partition(".")[0]

_CHECKSUM_BYTES = hashlib.sha256().digest_size


class CodeCache(caching.NullCache):
    """The compiled forms of one kernel. numba chooses the folder, and packs the code."""

    def __init__(self, function: Callable[..., Any], source: str, for_python: bool) -> None:
        self._packer = caching.CompileResultCacheImpl(function)
        self._kernel = f"{function.__module__.rpartition('.')[2]}.{function.__name__}"
        self._source, self._for_python = source, for_python

    @property
    def cache_path(self) -> str:
        return str(self._packer.locator.get_cache_path())

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        with suppress(Exception):
            path = self._path(sig, target_context.codegen())
            stored = path.read_bytes()
            if stored[:_CHECKSUM_BYTES] == _checksum(path, code := stored[_CHECKSUM_BYTES:]):
                return self._packer.rebuild(target_context, pickle.loads(code))
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        with suppress(Exception):
            if not self._packer.check_cachable(cres):
                return
            path, code = self._path(sig, cres.codegen), serialize.dumps(self._packer.reduce(cres))
            partial = path.with_suffix(f".{os.getpid()}")
            try:
                partial.write_bytes(_checksum(path, code) + code)
                partial.replace(path)
            finally:
                partial.unlink(missing_ok=True)
            for other in path.parent.glob(f"{self._kernel}-*.code"):
                if self._source not in other.name:
                    other.unlink()

    def _path(self, signature: Any, codegen: Any) -> Path:
        versions = (sys.version, numba.__version__, llvmlite.__version__, np.__version__)
        checked = getattr(numba.config, "BOUNDSCHECK", None)
        build = digest(signature, codegen.magic_tuple(), checked, self._for_python, *versions)
        return Path(self.cache_path) / f"{self._kernel}-{self._source}-{build}.code"


@cache
def source_digest(module: str) -> str | None:
    """Hash the source that a module's kernels may depend on, if it is there to be read.

    Kernels inline code and constants, which can reach them through any kind of import. So all of
    this package counts, and all of the module's own.
    """
    try:
        own = Path(str(sys.modules[module].__file__))
        packages = map(_package_digest, sorted({PACKAGE, module.partition(".")[0]}))
        return digest(own.read_text("utf-8"), *packages)
    except (OSError, ValueError):
        return None


@cache
def _package_digest(package: str) -> str:
    total = hashlib.sha256()
    for folder in map(Path, getattr(sys.modules.get(package), "__path__", ())):
        for path in sorted(folder.rglob("[!.]*.py")):
            total.update(path.relative_to(folder).as_posix().encode() + path.read_bytes())
    return total.hexdigest()


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def _checksum(path: Path, code: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + code).digest()

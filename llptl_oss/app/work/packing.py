"""Pickling tasks so that a city's attractions cross to a worker once, not with every task."""

import io
import pickle
from typing import Any

import numpy as np

_LARGE = 10**6
"""Bytes. Arrays of this size belong to problems and territories, which never change."""

_PROTOCOL = 5
"""Earlier ones give arrays that SciPy cannot write to."""


class Packer:
    """Each end of a pipe has one, which keeps the large arrays of the last packet."""

    def __init__(self) -> None:
        self._kept: dict[int, np.ndarray] = {}

    def pack(self, value: object) -> bytes:
        """Return its pickle, and its large arrays by number, with None for those just sent."""
        arrays: dict[int, np.ndarray] = {}

        class Pickler(pickle.Pickler):
            def persistent_id(self, part: object) -> int | None:
                if type(part) is np.ndarray and part.nbytes >= _LARGE:
                    return id(arrays.setdefault(id(part), part))
                return None

        Pickler(file := io.BytesIO(), _PROTOCOL).dump(value)
        sent, self._kept = self._kept, arrays
        new = {number: None if number in sent else array for number, array in arrays.items()}
        return pickle.dumps((file.getvalue(), new), _PROTOCOL)

    def unpack(self, packet: bytes) -> Any:
        data, arrays = pickle.loads(packet)
        kept = self._kept = {n: self._kept[n] if a is None else a for n, a in arrays.items()}

        class Unpickler(pickle.Unpickler):
            def persistent_load(self, number: int) -> np.ndarray:
                return kept[number]

        return Unpickler(io.BytesIO(data)).load()

"""Pickling tasks so that a city's attractions cross to a worker once, not with every task."""

import io
import pickle
from collections.abc import Iterable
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

    def pack(self, value: object) -> list[Any]:
        """Return a pickle, and then the memory of each large array that is new. None is copied."""
        arrays: dict[int, np.ndarray] = {}

        class Pickler(pickle.Pickler):
            def persistent_id(self, part: object) -> int | None:
                if type(part) is np.ndarray and part.nbytes >= _LARGE:
                    return id(arrays.setdefault(id(part), part))
                return None

        Pickler(file := io.BytesIO(), _PROTOCOL).dump(value)
        sent, self._kept = self._kept, arrays
        new = {number: None if number in sent else array for number, array in arrays.items()}
        buffers: list[pickle.PickleBuffer] = []
        head = pickle.dumps((file.getvalue(), new), _PROTOCOL, buffer_callback=buffers.append)
        return [head, *(buffer.raw() for buffer in buffers)]

    def unpack(self, head: bytes, rest: Iterable[bytes]) -> Any:
        """Take no more of the `rest` than belongs to this value."""
        data, arrays = pickle.loads(head, buffers=map(bytearray, rest))
        kept = self._kept = {n: self._kept[n] if a is None else a for n, a in arrays.items()}

        class Unpickler(pickle.Unpickler):
            def persistent_load(self, number: int) -> np.ndarray:
                return kept[number]

        return Unpickler(io.BytesIO(data)).load()

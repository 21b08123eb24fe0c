"""Pickling tasks so that a city's attractions cross to a worker once, not with every task."""

import io
import pickle
from typing import Any

import numpy as np

_LARGE = 10**6
"""Bytes. Arrays of this size belong to problems and territories, which never change."""

Packet = tuple[bytes, dict[int, np.ndarray | None]]
"""A pickle, and its large arrays by number. None stands for one that the last packet had."""


class Packer:
    """Each end of a pipe has one, which keeps the large arrays of the last packet."""

    def __init__(self) -> None:
        self._kept: dict[int, np.ndarray] = {}

    def pack(self, value: object) -> Packet:
        arrays: dict[int, np.ndarray] = {}

        class Pickler(pickle.Pickler):
            def persistent_id(self, part: object) -> int | None:
                if type(part) is np.ndarray and part.nbytes >= _LARGE:
                    return id(arrays.setdefault(id(part), part))
                return None

        Pickler(file := io.BytesIO()).dump(value)
        sent, self._kept = self._kept, arrays
        return file.getvalue(), {n: None if n in sent else array for n, array in arrays.items()}

    def unpack(self, packet: Packet) -> Any:
        data, arrays = packet
        kept = self._kept = {n: self._kept[n] if a is None else a for n, a in arrays.items()}

        class Unpickler(pickle.Unpickler):
            def persistent_load(self, number: int) -> np.ndarray:
                return kept[number]

        return Unpickler(io.BytesIO(data)).load()

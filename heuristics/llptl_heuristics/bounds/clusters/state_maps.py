"""From the states of one set of sites to those of another, by two small look-up tables."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from llptl_heuristics.runtime.arrays import FloatArray
from llptl_heuristics.runtime.compiled import kernel

_LOW_BITS = 7


class StateMap(NamedTuple):
    """A state's image is `low` at its low bits plus `high` at the rest."""

    low: NDArray[np.uint32]
    high: NDArray[np.uint32]


def new_state_map(core_size: int) -> StateMap:
    high = np.zeros(1 << max(0, core_size - _LOW_BITS), dtype=np.uint32)
    return StateMap(np.zeros(1 << _LOW_BITS, dtype=np.uint32), high)


@kernel
def map_bit(states: StateMap, bit: int, image: int) -> None:
    """Say what one bit adds to a state's image. Bits must be given in rising order."""
    index = states.low if bit < _LOW_BITS else states.high
    half = 1 << (bit if bit < _LOW_BITS else bit - _LOW_BITS)
    for state in range(half):
        index[half + state] = index[state] + image


@kernel
def add_mapped(table: FloatArray, states: StateMap, factor: float, values: FloatArray) -> None:
    """Add to each state `factor` times the value of its image."""
    run, low = min(len(table), 1 << _LOW_BITS), states.low
    for block in range(len(table) // run):
        row, source = table[block * run :], values[states.high[block] :]
        for state in range(run):
            row[state] += factor * source[low[state]]

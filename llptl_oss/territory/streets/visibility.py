"""The straight lines across a square, by its visibility graph.

A shortest way inside a polygon bends only at reflex corners, and is tangent to each. So it is made
of the outline, and of lines between such corners and the places where a trip enters or ends.
Places are complex numbers, in metres east and north.
"""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, OffsetArray

Places = NDArray[np.complex128]

_TOUCH = 1e-3
"""A line touches a corner that is fewer metres from it than this."""

_CELLS = 250_000
"""The pairs of a place and a side that are compared at once."""


class Outline:
    """Rings laid end to end, without their closing vertices. One inside another is a hole."""

    def __init__(self, corners: Places, start: OffsetArray) -> None:
        rings = [np.arange(*ends) for ends in pairwise(start)]
        self.corners = corners
        self._after = corners[np.concatenate([np.roll(ring, -1) for ring in rings])]
        self._before = corners[np.concatenate([np.roll(ring, 1) for ring in rings])]

    def holds(self, places: Places) -> BoolArray:
        """Mark the places inside, from which a ray to the east crosses an odd number of sides."""
        found, side = [], self._after - self.corners
        for some in self._batches(places):
            at = some[:, None]
            spans = (self.corners.imag > at.imag) != (self._after.imag > at.imag)
            east = (_cross(side, at - self.corners) > 0) == (side.imag > 0)
            found.append((spans & east).sum(axis=1) % 2 == 1)
        return np.concatenate(found)

    def feet(self, places: Places) -> tuple[FloatArray, Places]:
        """Return the nearest points of the outline: as a side's number plus a part, and a place."""
        positions, feet, side = [], [], self._after - self.corners
        for some in self._batches(places):
            offset = some[:, None] - self.corners
            part = np.clip((offset * side.conj()).real / np.maximum(abs(side) ** 2, 1e-30), 0, 1)
            best = abs(offset - part * side).argmin(axis=1)
            along = part[np.arange(len(some)), best]
            positions.append(best + along)
            feet.append(self.corners[best] + along * side[best])
        return np.concatenate(positions), np.concatenate(feet)

    def crossings(self, entrances: BoolArray, inner: Places) -> OffsetArray:
        """Return the pairs to join, numbered through the corners and then the `inner` places."""
        back, on = _unit(self._before - self.corners), _unit(self._after - self.corners)
        reflex = ~self.holds(self.corners + 10 * _TOUCH * _unit(back + on))
        places = np.concatenate([self.corners, inner])
        free = np.append(entrances, np.ones(len(inner), dtype=np.bool_))
        used = np.flatnonzero(free | np.append(reflex, free[len(reflex) :]))
        pairs = used[np.column_stack(np.triu_indices(len(used), 1))]
        heading = _unit(places[pairs[:, 1]] - places[pairs[:, 0]])
        useful = heading != 0
        for end in pairs.T:
            corner = np.minimum(end, len(reflex) - 1)
            tangent = _cross(heading, back[corner]) * _cross(heading, on[corner]) > -1e-6
            useful &= free[end] | tangent
        pairs = pairs[useful]
        return np.concatenate([some[self._clear(*places[some.T])] for some in self._batches(pairs)])

    def _clear(self, first: Places, last: Places) -> BoolArray:
        """A line that touches a corner on its way is left out: its two halves stand for it."""
        turn, length = _unit(last - first).conj()[:, None], abs(last - first)[:, None]
        start, end = ((each - first[:, None]) * turn for each in (self.corners, self._after))
        touches = abs(start.imag) < _TOUCH
        crosses = start.imag * end.imag < 0
        part = np.divide(start.imag, (start - end).imag, np.zeros(start.shape), where=crosses)
        along = start.real + part * ~touches * (end - start).real
        crosses &= abs(end.imag) >= _TOUCH
        clear = ~((touches | crosses) & (along > _TOUCH) & (along < length - _TOUCH)).any(axis=1)
        clear[clear] = self.holds((first + last)[clear] / 2)
        return np.asarray(clear)

    def _batches(self, rows: np.ndarray) -> list[np.ndarray]:
        step = max(1, _CELLS // len(self.corners))
        return [rows[first : first + step] for first in range(0, max(1, len(rows)), step)]


def _cross(first: Places, second: Places) -> FloatArray:
    return np.asarray((first.conj() * second).imag)


def _unit(steps: Places) -> Places:
    return np.asarray(steps / np.maximum(abs(steps), 1e-30))

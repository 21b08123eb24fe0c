"""Short lists: a y for each of a zone's best sites, and one more that stands for all the rest.

The rest weighs no more than its heaviest window, or than its open sites. It conflicts only with
the sites that dominate all of it. That is a relaxation, exact wherever the rest is of no use.
"""

import numpy as np

from llptl_heuristics.core.instance import Choice
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray
from llptl_oss.solving.micqp.blocks import LARGEST_ATTRACTION, Block, windows


class ShortLists:
    """They start with `least` sites each, and grow to fit each plan that they are shown."""

    def __init__(self, blocks: list[Block], choice: Choice, least: int) -> None:
        self._whole, self._choice = blocks, choice
        self._lengths = [min(least, len(block.site)) for block in blocks]

    def blocks(self) -> list[Block]:
        return [*map(self._shortened, self._whole, self._lengths)]

    def fit(self, is_open: BoolArray, weight: FloatArray) -> bool:
        """Lengthen lists until none overrates its zone's weight. Say whether any had to grow."""
        before = sum(self._lengths)
        for block in self._whole:
            self._fit(block, is_open[block.site], weight[block.zone])
        return sum(self._lengths) > before

    def fit_second_best(self, is_open: BoolArray) -> None:
        """Fit a plan as each zone would see it without its best open site."""
        for block in self._whole:
            opened = is_open[block.site] & (np.cumsum(is_open[block.site]) > 1)
            self._fit(block, opened, windows(block.attraction[opened], self._choice).max(initial=0))

    def _fit(self, block: Block, opened: BoolArray, weight: float) -> None:
        """At each length, work out the most that an offer with the rest in it can weigh."""
        most, rank = self._rest_weights(block), np.append(0, np.cumsum(opened))
        from_here = np.append(np.cumsum(block.attraction[opened][::-1])[::-1], 0.0)
        top = rank[np.searchsorted(block.first, np.arange(len(most)), side="right")]
        end = np.minimum(rank, top + self._choice.max_offered - 1)
        rest, beside = np.minimum(most, from_here[rank]), from_here[top] - from_here[end]
        fits = ((rest == 0) | (rest + beside <= weight * (1 + 1e-9))) & (most <= LARGEST_ATTRACTION)
        self._lengths[block.zone] += int(fits[self._lengths[block.zone] :].argmax())

    def _rest_weights(self, block: Block) -> FloatArray:
        """Return the heaviest window from each place on, and then 0."""
        heaviest = np.append(windows(block.attraction, self._choice), 0.0)
        return np.maximum.accumulate(heaviest[::-1])[::-1]

    def _shortened(self, block: Block, length: int) -> Block:
        if length >= len(block.site) - 1:
            return block
        return block._replace(
            first=np.minimum(block.first[: length + 1], length + 1),
            paired=[pair for pair in block.paired if max(pair) < length],
            rest=float(self._rest_weights(block)[length]),
        )
